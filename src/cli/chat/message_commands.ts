// The commands that act on messages which are already there.
import type { Command } from "commander";
import type { ChatClient } from "../../chat/client.ts";
import { effectOfDeleting } from "../../chat/model/states.ts";
import { addExport } from "./export.ts";
import { formatMessage } from "../output/format_messages.ts";
import { listing, show } from "../mesh/listings.ts";
import { conversationWith, openChat } from "./messaging.ts";
import { type RouterFlags, withExamples, withRouterFlags } from "../options.ts";
import { print } from "../output/output.ts";

type WithFlags = RouterFlags & { with?: string };

async function matching(
  chat: ChatClient,
  flags: WithFlags,
  search?: string,
): ReturnType<ChatClient["messages"]> {
  const conversation = flags.with && await conversationWith(chat, flags.with);
  return await chat.allMessages({ conversation, search, isEverywhere: true, limit: Infinity });
}

const CANCELLED = "Cancelled. It had not left this node.";
const WITHDRAWN = "Deleted here, and each node drops it once the withdrawal comes. " +
  "It may have been read or saved, and releases up to 0.2.0 keep it.";

const ACTIONS: [
  name: string,
  description: string,
  act: (chat: ChatClient, id: string) => Promise<string>,
][] = [
  ["ack", "tell an urgent message's author that you have seen it", async (chat, id) => {
    await chat.acknowledge(id);
    return "Acknowledged.";
  }],
  [
    "delete",
    "remove a message and its file from this node; one that nobody has yet is cancelled",
    async (chat, id) => {
      const message = await chat.message(id);
      await chat.delete(id);
      const effect = effectOfDeleting(message);
      if (effect !== "none") return effect === "cancels" ? CANCELLED : WITHDRAWN;
      return message.isOwn ? "Deleted here. Those who have it keep it." : "Deleted.";
    },
  ],
  [
    "withdraw",
    "delete a message of yours, and ask all who have it to drop it",
    async (chat, id) => {
      const message = await chat.message(id);
      await chat.withdraw(id);
      return effectOfDeleting(message) === "cancels" ? CANCELLED : WITHDRAWN;
    },
  ],
  [
    "resend",
    "send an undelivered message to its recipient's new key",
    async (chat, id) => formatMessage(await chat.resend(id)),
  ],
];

export function addMessageCommands(program: Command): void {
  const onlyWith = ["--with <peer>", 'only those of one peer, or of "room"'] as const;
  const search = listing(program, "search", "list the messages that have these words").argument(
    "<words...>",
  ).option(...onlyWith)
    .action(async (words: string[], flags: WithFlags) => {
      const found = await matching(await openChat(flags), flags, words.join(" "));
      show(
        flags,
        found,
        () => found.map((it) => formatMessage(it)).join("\n") || "No message has that.",
      );
    });
  withExamples(search, "fieldhop search north gate");

  addExport(program, onlyWith);

  for (const [name, description, act] of ACTIONS) {
    const command = program.command(name).description(description).argument(
      "<id>",
      "the message's id, or the start of it",
    )
      .action(async (id: string, flags: RouterFlags) =>
        print(await act(await openChat(flags), id.replace(/^#/, "")))
      );
    withExamples(withRouterFlags(command), `fieldhop ${name} 3fa9c2d1`);
  }
}
