// What a guest gets each time that it asks its host.
import type { SignedLetter } from "../model/letter.ts";
import type { LetterStatus } from "../model/receipt.ts";

export interface MailQuestion {
  readonly cursor?: number;
  /** The guest's own letters whose fate it wants to know, and those that it will not finish. */
  readonly own: string[];
  readonly cancelled?: string[];
}

export interface Mail {
  readonly room: SignedLetter[];
  /** Where to go on in this node's log of the room. */
  readonly cursor: number;
  readonly hasMore: boolean;
  readonly direct: SignedLetter[];
  /** For the guest's own letters that it has asked about, and for those to the room, who has them. */
  readonly statuses: Record<string, LetterStatus>;
  readonly holders: Record<string, string[]>;
}
