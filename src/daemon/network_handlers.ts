// The commands that list the networks which this node has been in, and move one's history to another.
import type { Handlers } from "../base/command.ts";
import { Failure } from "../base/failure.ts";
import type { Chat } from "../chat/chat.ts";
import type { Commands } from "../control/commands.ts";
import type { NetworkReport } from "../control/reports.ts";
import type { Contacts } from "../directory/contacts.ts";
import { EARLIER, type Networks, UNASSIGNED } from "../directory/networks.ts";

export function networkHandlers(
  networks: Networks,
  contacts: Contacts,
  chat: Chat | undefined,
): Handlers<Pick<Commands, "networks" | "networks.adopt">> {
  async function list(): Promise<NetworkReport[]> {
    const letters = chat && new Map(await chat.thread.ask("counts"));
    const { counts } = contacts;
    const ids = new Set([
      ...counts.keys(),
      ...letters?.keys() ?? [],
      ...networks.all.map(({ id }) => id),
    ]);
    return [...ids].map((id) => {
      const { name = "", keys, lastJoined } = networks.all.find((it) => it.id === id) ?? {};
      return {
        id: id === UNASSIGNED ? EARLIER : id,
        name,
        security: keys && (keys.length > 0 ? "keyed" : "open"),
        isCurrent: id === networks.current.id,
        lastJoined,
        contacts: counts.get(id) ?? 0,
        messages: letters && (letters.get(id) ?? 0),
      };
    });
  }

  return {
    networks: list,
    async "networks.adopt"({ id: given }) {
      if (!chat) throw new Failure("Chat is switched off", "Restart the router without --no-chat.");
      if (!(await list()).some(({ id, isCurrent }) => id === given && !isCurrent)) {
        throw new Failure(
          `No other network has the id ${given}`,
          "`fieldhop networks` lists them.",
        );
      }
      const id = given === EARLIER ? UNASSIGNED : given;
      await chat.thread.ask("adopt", id);
      await contacts.adopt(id);
      await networks.merge(id);
      await chat.adopted();
    },
  };
}
