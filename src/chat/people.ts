// The worker knows keys and names. What else a report says of people comes from the contacts.
import { type ConversationReport, type MessageReport, ROOM } from "../control/chat_reports.ts";
import type { Contacts } from "../directory/contacts.ts";
import type { ChatThread } from "./chat_thread.ts";
import type { StoredMessage } from "./worker_api.ts";

/** Adds what only the contacts know. */
export function withPeople(
  { holders, ...message }: StoredMessage,
  contacts: Contacts,
): MessageReport {
  const { isOwn, author, conversation, to, state, acknowledgedBy } = message;
  if (!isOwn) return { ...message, author: contacts.describe(author) };
  const successor = conversation !== ROOM && state !== "delivered" &&
    contacts.successorOf(conversation, to);
  const { has = [], lacks = [] } = Object.groupBy(
    holders ? contacts.correspondents : [],
    ({ key }) => holders!.includes(key) ? "has" : "lacks",
  );
  const describe = (node: Parameters<Contacts["describe"]>[0]) => contacts.describe(node);
  return {
    ...message,
    ...holders && { receipts: { has: has.map(describe), lacks: lacks.map(describe) } },
    ...acknowledgedBy && { acknowledgedBy: acknowledgedBy.map(describe) },
    ...successor && { newKey: describe(successor) },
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
  return [...reports.values()];
}
