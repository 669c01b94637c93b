// Letters that act on another: acknowledgements and withdrawals. Each also says in words what it is,
// for the releases that know neither.
import { Failure } from "../../base/failure.ts";
import { ROOM } from "../../control/chat_reports.ts";
import type { Writing } from "./letter.ts";
import type { NewMessage } from "./message.ts";

/** Characters of an urgent message that its acknowledgement repeats. */
const REPEATED = 60;

/** The token lets only one be written, however often it is asked for. */
export type Reference = Omit<Writing, "time"> & { token: string };

export function acknowledgementOf({ id, content, isOwn }: NewMessage): Reference {
  if (!content.isUrgent || isOwn) {
    throw new Failure(
      "That is no urgent message from someone else",
      "Only those wait for an acknowledgement.",
    );
  }
  const text = `Acknowledged: ${[...content.text].slice(0, REPEATED).join("")}`;
  return { text, acknowledges: id, token: `acknowledge ${id}` };
}

export function withdrawalOf({ id, withdraws, isOwn }: NewMessage): Reference {
  if (!isOwn || withdraws) {
    throw new Failure(
      isOwn ? "A withdrawal cannot be withdrawn" : "Only its author can withdraw a message",
      "Delete it, to remove it from this device.",
    );
  }
  return { text: "Withdrew a message", withdraws: id, token: `withdraw ${id}` };
}

/** It counts only between an urgent message's author and one who could read that. */
export function isAcknowledgement(message: NewMessage, urgent: NewMessage | undefined): boolean {
  const { content, conversation, isOwn } = message;
  return urgent !== undefined && content.acknowledges === urgent.id && conversation !== ROOM &&
    urgent.isOwn !== isOwn && (isOwn || [ROOM, conversation].includes(urgent.conversation));
}

/** It counts only from the same author, in the same conversation. Either of the two may come first. */
export function isWithdrawal(message: NewMessage, target: NewMessage): boolean {
  return message.withdraws === target.id && !target.withdraws &&
    message.author.fingerprint === target.author.fingerprint &&
    message.conversation === target.conversation;
}
