// Chat's commands on the control socket. `ChatClient` is their other end.
import { type Handlers, passedOn } from "../base/command.ts";
import { Failure } from "../base/failure.ts";
import { ROOM } from "../control/chat_reports.ts";
import { CHAT_THREAD_COMMANDS, type ChatCommands } from "../control/commands.ts";
import type { Contacts } from "../directory/contacts.ts";
import type { Chat } from "./chat.ts";
import { conversations, reporter, withPeople } from "./people.ts";
import { acknowledgementText } from "./sendable.ts";
import type { StoredMessage } from "./worker_api.ts";

/** Chat on a router, or its files alone. */
export type OpenChat = Pick<Chat, "recipient" | "find" | "changes"> & {
  thread: Pick<Chat["thread"], "ask">;
};

/** `open` throws if chat is off. `announce` broadcasts this node's card, so that peers sync. */
export function chatHandlers(
  open: () => OpenChat,
  contacts: Contacts,
  announce: () => void,
): Handlers<Omit<ChatCommands, "chat.forget">> {
  const report = (message: StoredMessage) => withPeople(message, contacts);
  return {
    ...passedOn(CHAT_THREAD_COMMANDS, () => open().thread),
    async "chat.send"({ to, text, file, isUrgent, ...extras }) {
      const chat = open();
      const contact = to.toLowerCase() === ROOM ? undefined : await chat.recipient(to);
      if (contact) await contacts.keep(contact);
      return report(
        await chat.thread.ask("send", contact, text, file, {
          ...extras,
          isUrgent: isUrgent || undefined,
        }),
      );
    },
    async "chat.acknowledge"({ id }) {
      const chat = open();
      const message = await chat.thread.ask("message", id);
      if (message.isAcknowledged) return;
      if (!message.isUrgent || message.isOwn) {
        throw new Failure(
          "That is no urgent message from someone else",
          "`fieldhop inbox` shows those that wait.",
        );
      }
      const text = acknowledgementText(message.text);
      await chat.thread.ask("send", await chat.find(message.author.fingerprint), text, undefined, {
        acknowledges: message.id,
      });
    },
    "chat.find": async ({ peer }) => contacts.describe(await open().find(peer)),
    "chat.conversations": () => conversations(open().thread, contacts),
    "chat.messages": async (query) =>
      (await open().thread.ask("messages", query)).map(reporter(contacts)),
    "chat.message": async ({ id }) => report(await open().thread.ask("message", id)),
    "chat.changes"() {
      const { changes } = open();
      // A user is about to read, and partitions that rejoined without traffic have not synced yet.
      announce();
      return changes.subscribe();
    },
  };
}
