// The worker knows keys and names. What else a report says of people comes from the contacts.
import {
  type ConversationReport,
  type MessageReport,
  type Person,
  ROOM,
} from "../control/chat_reports.ts";
import type { Contacts } from "../directory/contacts.ts";
import type { ChatThread } from "./chat_thread.ts";
import type { StoredMessage } from "./worker_api.ts";

/** Adds what only the contacts know. */
export function withPeople(message: StoredMessage, contacts: Contacts): MessageReport {
  return reporter(contacts)(message);
}

/** The same for the messages of one answer, which share the descriptions of the room's members. */
export function reporter(contacts: Contacts): (message: StoredMessage) => MessageReport {
  const describe = (node: Parameters<Contacts["describe"]>[0]) => contacts.describe(node);
  let members: { key: string; person: Person }[] | undefined;

  function receipts(holders: Set<string>): MessageReport["receipts"] {
    members ??= contacts.correspondents.map((it) => ({ key: it.key, person: describe(it) }));
    const [has, lacks]: Person[][] = [[], []];
    for (const { key, person } of members) (holders.has(key) ? has : lacks).push(person);
    return { has, lacks };
  }

  return ({ holders, ...message }) => {
    const { isOwn, author, conversation, to, state, acknowledgedBy } = message;
    if (!isOwn) return { ...message, author: describe(author) };
    const successor = conversation !== ROOM && state !== "delivered" &&
      contacts.successorOf(conversation, to);
    return {
      ...message,
      ...holders && { receipts: receipts(new Set(holders)) },
      ...acknowledgedBy && { acknowledgedBy: acknowledgedBy.map(describe) },
      ...successor && { newKey: describe(successor) },
    };
  };
}

export async function conversations(
  thread: Pick<ChatThread, "ask">,
  contacts: Contacts,
): Promise<ConversationReport[]> {
  const reports = new Map<string, ConversationReport>([[ROOM, { id: ROOM, unread: 0 }]]);
  for (const { last, unread } of await thread.ask("overview")) {
    const { conversation: id, isOwn, to, from } = last;
    const peer = id === ROOM
      ? undefined
      : contacts.describe({ name: isOwn ? to : from, fingerprint: id });
    reports.set(id, { id, peer, unread, last: withPeople(last, contacts) });
  }
  for (
    const contact of contacts.correspondents.sort((a, b) => a.name.localeCompare(b.name))
  ) {
    const id = contact.fingerprint;
    reports.set(id, { id, unread: 0, ...reports.get(id), peer: contacts.describe(contact) });
  }
  reports.get(ROOM)!.sender = contacts.sender;
  return [...reports.values()];
}
