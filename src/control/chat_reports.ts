// Chat's reports, as the control socket, the web API and `--json` give them. Fields may be added,
// but never removed or changed.

/** The name and the id of the conversation that the whole mesh shares. */
export const ROOM = "room";

/** Octets of UTF-8. */
export const MAX_TEXT = 16_000;
export const MAX_FILE = 50_000_000;
export const MAX_FILE_NAME = 255;
/** Messages in one answer. */
export const MAX_PAGE = 1000;
/** Characters of base 64. */
export const MAX_PREVIEW = 6_000;

/** A node. Its key proves the fingerprint, but the name is only the node's own claim. */
export interface Person {
  name: string;
  fingerprint: string;
  /** This name was first met with another key. */
  isNewKey: boolean;
  /** What its user likes to be called. Anyone can choose any. */
  displayName?: string;
  /** When this node last heard from it, by this node's clock. */
  lastHeard?: string;
  /** It is a browser at some laptop, which can read and forge its messages. */
  isGuest?: boolean;
}

/** By this node's clock, in ISO 8601. It is null if the release that stored it recorded none. */
export type RecordedTime = string | null;

/** One who has signed for a message of this node's, or has acknowledged it. */
export interface Signer extends Person {
  /** When word of that came here. A guest's page has no times. */
  at?: RecordedTime;
  /** For an acknowledgement: when it was given, by the signer's clock. */
  time?: string | null;
}

export interface FileReport {
  /** As the sender gave it. `safeFileName` makes it fit for a disk. */
  name: string;
  size: number;
  /** Octets that are here so far. */
  received: number;
  /** While this node sends its own file: the octets that have gone to the peer that has the most. */
  sent?: number;
  /** While a guest takes a room's file from its laptop: the octets that the browser has. */
  fetched?: number;
  /** A small JPEG of a photo, in base 64, which comes with the text. */
  preview?: string;
  /** It was given up to make room, or never came whole. */
  isGone?: boolean;
  /** It is incomplete, and nobody in reach is sending it. */
  isUnavailable?: boolean;
}

export interface MessageReport {
  id: string;
  from: string;
  /** A name, or "room". */
  to: string;
  text: string;
  /**
   * What this node wrote is "queued", then "carried" once another node holds it, and "delivered"
   * on its recipient's receipt, which the room never gives. What others wrote is "delivered", or
   * "arriving" while its file is incomplete.
   */
  state: "queued" | "carried" | "delivered" | "arriving";
  /** "room", or the other side's fingerprint. */
  conversation: string;
  author: Person;
  isOwn: boolean;
  isRead: boolean;
  /** By the author's clock. Messages are not sorted by it. */
  time: string;
  file?: FileReport;
  /** The message that it answers, and its file's name. Only `id` is given if that one is not here. */
  replyTo?: { id: string; from?: string; text?: string; file?: string };
  isUrgent?: boolean;
  /** For an urgent one from someone else: whether this node's user has acknowledged it. */
  isAcknowledged?: boolean;
  /** For an urgent one of this node's. */
  acknowledgedBy?: Signer[];
  /** For one of this node's to the room: who has all of it, among those that have been met. */
  receipts?: { has: Signer[]; lacks: Person[] };
  /** The same for those who are no contacts now, as in another network. A name may be empty. */
  alsoDeliveredTo?: Signer[];
  /** For one of this node's that is undelivered: the key that has its recipient's name now. */
  newKey?: Person;
  /** For one of this node's: whether any of it may have reached anyone else. */
  hasLeft?: boolean;
  /** For one of this node's: its recipient has signed that it will never have all of it. */
  isDeclined?: boolean;
  /** For one of this node's: what `MessageOptions` gave. */
  token?: string;
  /** For one of a guest's: why its laptop does not take it. */
  refusal?: { error: string; remedy: string };
  /** It is a note that its author has withdrawn the message with this id. */
  withdraws?: string;
  /** The id of the network that it was written or came in, if that is known. */
  network?: string;
  /** For one that came from elsewhere: when its text did. */
  arrivedAt?: RecordedTime;
  /** When all of it was here, or for a direct one of this node's, when its receipt was. */
  deliveredAt?: RecordedTime;
  /** When this node's user acknowledged it. */
  acknowledgedAt?: RecordedTime;
}

/** What a message can have besides a text and a file. */
export interface MessageOptions {
  replyTo?: string;
  isUrgent?: boolean;
  preview?: string;
  /** Makes a retry harmless: a message with the same token is given back, and none is written. */
  token?: string;
  /** As the room's report gave it. The message is refused if that has changed. */
  sender?: string;
}

/** The room, or a known peer, whether or not anything has been said. */
export interface ConversationReport {
  id: string;
  /** Absent for the room. */
  peer?: Person;
  unread: number;
  last?: MessageReport;
  /** For the room: stands for this node's key together with its network. */
  sender?: string;
}

export interface MessageQuery {
  box?: "inbox" | "outbox";
  conversation?: string;
  /** Only what sorts before the message with this id. */
  before?: string;
  /** Only what sorts after that one. The limit then keeps the oldest. */
  after?: string;
  /** Only those with these whole ids. */
  ids?: string[];
  /** Also the rooms of the other networks that this node has been in. */
  isEverywhere?: boolean;
  /** Only the unread ones, or only the urgent ones that wait for this node's acknowledgement. */
  only?: "unread" | "urgent";
  /** Only those with each of these words in their text, or their file's or author's name. */
  search?: string;
  /** How many of the newest messages to return, from 1 to 1,000. */
  limit: number;
}

/** Asks for others' messages in the order that they came here. */
export interface ArrivalQuery {
  /** A cursor, or "now". Without one, it begins with the first message. */
  after?: string;
  conversation?: string;
  isUnread?: boolean;
  isEverywhere?: boolean;
  /** Begins no earlier than so many before the end. */
  last?: number;
  limit: number;
}

export interface ArrivalPage {
  /** Each with the cursor that resumes after it. */
  messages: (MessageReport & { cursor: string })[];
  /** Resumes after all of these. */
  cursor: string;
  hasMore: boolean;
  /** A restore has gone back to before the given cursor, so this begins where the backup ends. */
  wasRestored?: boolean;
}

export interface ChatStatus {
  /** Other people's messages that this node holds for them. */
  carried: { messages: number; bytes: number };
  /** Since chat was first used in this run. */
  counters: Record<string, number>;
  /** What has lately been refused or given up for want of room. */
  warning?: string;
}

/** The conversations in which something has changed. The list of conversations may have too. */
export interface ChatChange {
  conversations: string[];
}

/** The part of a fingerprint that is shown beside a name, in the terminal and on the page. */
export function shortFingerprint(fingerprint: string): string {
  return fingerprint.slice(0, 9);
}

/** As in "5 of 7". Undefined if nobody else has been met. */
export function formatReceipts({ receipts }: MessageReport): string | undefined {
  const all = receipts && receipts.has.length + receipts.lacks.length;
  return all ? `${receipts.has.length} of ${all}` : undefined;
}

/** Whether it came over two minutes from its time of writing: it was carried, or a clock is wrong. */
export function isLate({ time, arrivedAt }: MessageReport): boolean {
  return !!arrivedAt && Math.abs(Date.parse(arrivedAt) - Date.parse(time)) > 120_000;
}

/** The messages for a query whose limit may be any number, oldest first, read a page at a time. */
export async function allMessages(
  source: { messages(query: MessageQuery): Promise<MessageReport[]> },
  { limit: most, ...query }: MessageQuery,
): Promise<MessageReport[]> {
  let messages: MessageReport[] = [];
  for (let isMore = true; isMore && messages.length < most;) {
    const limit = Math.min(MAX_PAGE, most - messages.length);
    const page = await source.messages({ ...query, before: messages[0]?.id, limit });
    messages = page.concat(messages);
    isMore = page.length === limit;
  }
  return messages;
}
