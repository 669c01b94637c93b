// The worker knows keys and names. What else a report says of people comes from the contacts.
import {
  type ConversationReport,
  type MessageReport,
  type Person,
  ROOM,
  type Signer,
} from "../control/chat_reports.ts";
import type { Contacts } from "../directory/contacts.ts";
import { fingerprintOf } from "../directory/keys.ts";
import type { ChatThread } from "./chat_thread.ts";
import { recordedTime } from "./model/report.ts";
import type { Holding } from "./store/spool.ts";
import type { StoredMessage } from "./worker_api.ts";

/** Adds what only the contacts know. */
export function withPeople(message: StoredMessage, contacts: Contacts): MessageReport {
  return reporter(contacts)(message);
}

/** The same for the messages of one answer, which share the descriptions of the room's members. */
export function reporter(contacts: Contacts): (message: StoredMessage) => MessageReport {
  const describe = (node: Parameters<Contacts["describe"]>[0]) => contacts.describe(node);
  let members: { key: string; person: Person }[] | undefined;

  function receipts(holders: Holding[], isInThisRoom: boolean): Partial<MessageReport> {
    members ??= contacts.correspondents.map((it) => ({ key: it.key, person: describe(it) }));
    const left = new Map(holders.map(({ key, at }) => [key, recordedTime(at)]));
    const [has, lacks]: Signer[][] = [[], []];
    for (const { key, person } of isInThisRoom ? members : []) {
      if (left.has(key)) has.push({ ...person, at: left.get(key) });
      else lacks.push(person);
      left.delete(key);
    }
    const others = [...left].map(([key, at]) => {
      const stranger = { name: "", fingerprint: fingerprintOf(key), isNewKey: false };
      const contact = contacts.get(key);
      return { ...contact ? describe(contact) : stranger, at };
    });
    return {
      ...isInThisRoom && { receipts: { has, lacks } },
      ...others.length > 0 && { alsoDeliveredTo: others },
    };
  }

  return ({ holders, isInThisRoom = false, ...message }) => {
    const { isOwn, author, conversation, to, state, acknowledgedBy } = message;
    if (!isOwn) return { ...message, author: describe(author) };
    const successor = conversation !== ROOM && state !== "delivered" &&
      contacts.successorOf(conversation, to);
    return {
      ...message,
      ...holders && receipts(holders, isInThisRoom),
      ...acknowledgedBy &&
        { acknowledgedBy: acknowledgedBy.map((it) => ({ ...it, ...describe(it) })) },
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
