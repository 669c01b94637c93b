// Chat's reports, as the control socket, the web API and `--json` give them. Fields may be added,
// but never removed or changed.

/** The name and the id of the conversation that the whole mesh shares. */
export const ROOM = "room";

/** Octets of UTF-8. */
export const MAX_TEXT = 16_000;
export const MAX_FILE = 50_000_000;
export const MAX_FILE_NAME = 255;

/** A node. Its key proves the fingerprint, but the name is only the node's own claim. */
export interface Person {
  name: string;
  fingerprint: string;
  /** This name was first met with another key. */
  isNewKey: boolean;
}

export interface FileReport {
  /** As the sender gave it. `safeFileName` makes it fit for a disk. */
  name: string;
  size: number;
  /** Octets that are here so far. */
  received: number;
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
}

/** The room, or a known peer, whether or not anything has been said. */
export interface ConversationReport {
  id: string;
  /** Absent for the room. */
  peer?: Person;
  unread: number;
  last?: MessageReport;
}

export interface MessageQuery {
  box?: "inbox" | "outbox";
  conversation?: string;
  /** Only what sorts before the message with this id. */
  before?: string;
  /** Also the rooms of the other networks that this node has been in. */
  isEverywhere?: boolean;
  /** How many of the newest messages to return, from 1 to 1,000. */
  limit: number;
}

export interface ChatStatus {
  /** Other people's messages that this node holds for them. */
  carried: { messages: number; bytes: number };
  /** Since chat was first used in this run. */
  counters: Record<string, number>;
}

/** The conversations in which something has changed. The list of conversations may have too. */
export interface ChatChange {
  conversations: string[];
}

/** The part of a fingerprint that is shown beside a name, in the terminal and on the page. */
export function shortFingerprint(fingerprint: string): string {
  return fingerprint.slice(0, 9);
}
