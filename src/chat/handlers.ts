// Chat's commands on the control socket. `ChatClient` is their other end.
import { type Handlers, passedOn } from "../base/command.ts";
import { Failure } from "../base/failure.ts";
import { ROOM } from "../control/chat_reports.ts";
import { CHAT_THREAD_COMMANDS } from "../control/chat_commands.ts";
import type { ChatCommands } from "../control/commands.ts";
import type { Contacts } from "../directory/contacts.ts";
import type { Chat } from "./chat.ts";
import { conversations, reporter, withPeople } from "./people.ts";
import type { StoredMessage } from "./worker_api.ts";

/** Chat on a router, or its files alone. */
export type OpenChat = Pick<Chat, "recipient" | "find" | "changes"> & {
  thread: Pick<Chat["thread"], "ask">;
  history?: Pick<Chat["history"], "loss">;
};

/** `open` throws if chat is off. `announce` broadcasts this node's card, so that peers sync. */
export function chatHandlers(
  open: () => OpenChat,
  contacts: Contacts,
  announce: () => void,
): Handlers<Omit<ChatCommands, "chat.forget">> {
  const report = (message: StoredMessage) => withPeople(message, contacts);
  const actOn =
    (action: "acknowledge" | "withdraw" | "delete") => async ({ id }: { id: string }) => {
      const { thread } = open();
      const { isOwn, conversation, author } = await thread.ask("message", id);
      const fingerprint = isOwn ? conversation : author.fingerprint;
      const peer = contacts.correspondents.find((it) => it.fingerprint === fingerprint);
      await thread.ask(action, id, peer);
    };
  return {
    ...passedOn(CHAT_THREAD_COMMANDS, () => open().thread),
    async "chat.send"({ to, text, file, sender = contacts.sender, ...options }) {
      const chat = open();
      if (sender !== contacts.sender) {
        throw new Failure(
          "The message was written as another node, or in another network",
          "Write it again, if it is meant for this one.",
        );
      }
      // A retry must succeed even if its recipient has been forgotten meanwhile.
      const earlier = options.token && !file && await chat.thread.ask("withToken", options.token);
      if (earlier) return report(earlier);
      const contact = to.toLowerCase() === ROOM ? undefined : await chat.recipient(to);
      if (contact) await contacts.keep(contact);
      return report(await chat.thread.ask("send", contact, text, file, options));
    },
    "chat.acknowledge": actOn("acknowledge"),
    "chat.withdraw": actOn("withdraw"),
    "chat.delete": actOn("delete"),
    async "chat.status"() {
      const { thread, history } = open();
      const status = await thread.ask("chat.status");
      const loss = history?.loss && `${history.loss.text}. ${history.loss.remedy}`;
      return { ...status, warning: status.warning ?? loss };
    },
    "chat.find": async ({ peer }) => contacts.describe(await open().find(peer)),
    "chat.conversations": () => conversations(open().thread, contacts),
    "chat.messages": async (query) =>
      (await open().thread.ask("messages", query)).map(reporter(contacts)),
    "chat.message": async ({ id }) => report(await open().thread.ask("message", id)),
    async "chat.arrivals"(query) {
      const page = await open().thread.ask("arrivals", query);
      const messages = page.messages.map((it) => ({ ...report(it), cursor: it.cursor }));
      return { ...page, messages };
    },
    "chat.watch": () => open().changes.subscribe(),
    "chat.changes"() {
      const { changes } = open();
      // A user is about to read, and partitions that rejoined without traffic have not synced yet.
      announce();
      return changes.subscribe();
    },
  };
}
