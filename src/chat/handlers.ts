// Chat's commands on the control socket. `ChatClient` is their other end.
import { type Handlers, passedOn } from "../base/command.ts";
import { type ConversationReport, type MessageReport, ROOM } from "../control/chat_reports.ts";
import { CHAT_THREAD_COMMANDS, type ChatCommands } from "../control/commands.ts";
import type { Contacts } from "../directory/contacts.ts";
import type { Chat } from "./chat.ts";

/** `open` throws if chat is off. `announce` broadcasts this node's card, so that peers sync. */
export function chatHandlers(
  open: () => Chat,
  contacts: Contacts,
  announce: () => void,
): Handlers<Omit<ChatCommands, "chat.forget">> {
  // Only the contacts know whether an author's key is new.
  const withKeyStatus = (message: MessageReport) =>
    message.isOwn ? message : { ...message, author: contacts.person(message.author) };
  return {
    ...passedOn(CHAT_THREAD_COMMANDS, () => open().thread),
    async "chat.send"({ to, text, file }) {
      const chat = open();
      const contact = to.toLowerCase() === ROOM ? undefined : await chat.recipient(to);
      if (contact) await contacts.keep(contact);
      return await chat.thread.ask("send", contact, text, file);
    },
    "chat.find": async ({ peer }) => contacts.person(await open().find(peer)),
    "chat.conversations": () => conversations(open(), contacts, withKeyStatus),
    "chat.messages": async (query) =>
      (await open().thread.ask("messages", query)).map(withKeyStatus),
    "chat.message": async ({ id }) => withKeyStatus(await open().thread.ask("message", id)),
    "chat.changes"() {
      const { changes } = open();
      // A user is about to read, and partitions that rejoined without traffic have not synced yet.
      announce();
      return changes.subscribe();
    },
  };
}

async function conversations(
  chat: Chat,
  contacts: Contacts,
  withKeyStatus: (message: MessageReport) => MessageReport,
): Promise<ConversationReport[]> {
  const reports = new Map<string, ConversationReport>([[ROOM, { id: ROOM, unread: 0 }]]);
  for (const { last, unread } of await chat.thread.ask("overview")) {
    const { conversation: id, isOwn, to, from } = last;
    const peer = id === ROOM
      ? undefined
      : contacts.person({ name: isOwn ? to : from, fingerprint: id });
    reports.set(id, { id, peer, unread, last: withKeyStatus(last) });
  }
  for (const contact of chat.correspondents.sort((a, b) => a.name.localeCompare(b.name))) {
    const id = contact.fingerprint;
    reports.set(id, { id, unread: 0, ...reports.get(id), peer: contacts.person(contact) });
  }
  return [...reports.values()];
}
