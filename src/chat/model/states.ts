// How a message's state follows from what has happened. Each function gives the fields to change.
import { type MessageReport, ROOM } from "../../control/chat_reports.ts";
import { type Message, NO_CONTENT, type State } from "./message.ts";
import type { ReceiptKind } from "./receipt.ts";

type Change = Partial<Message>;
type Standing = Pick<Message, "state" | "isOwn" | "conversation" | "size" | "fileLoss">;

/** All of it is here. */
export function completed({ state, isOwn }: Standing): Change {
  return state === "arriving" ? { state: isOwn ? "carried" : "delivered" } : {};
}

/** Someone else has all of an own message, or its recipient has signed for it. No state goes back. */
export function confirmed({ state, isOwn }: Standing, kind: ReceiptKind): Change {
  if (!isOwn || state === "delivered") return {};
  if (kind === "receipt") return { state: "delivered", hasLeft: true };
  if (kind === "declined") return { isDeclined: true, hasLeft: true };
  return state === "queued" ? { state: "carried", hasLeft: true } : {};
}

/** Its file is given up, for want of room or because the rest cannot be had. */
export function withoutFile(message: Standing): Change {
  const { size, state, fileLoss = state === "arriving" ? "abandoned" : "dropped" } = message;
  return { ...completed(message), ...size > 0 && { fileLoss } };
}

export function deleted(message: Standing): Change {
  return { ...withoutFile(message), content: NO_CONTENT, isHidden: true, isRead: true };
}

/** What its reader can truly sign for someone else's message, if anything. */
export function receiptKindFor(message: Standing): ReceiptKind | undefined {
  const [isDirect, wasWhole] = [message.conversation !== ROOM, message.fileLoss !== "abandoned"];
  if (message.state === "arriving") return undefined;
  if (isDirect) return message.isOwn ? undefined : wasWhole ? "receipt" : "declined";
  return wasWhole ? "holding" : undefined;
}

/**
 * What deleting a message does beyond this device. An own one that nobody has whole is cancelled,
 * and if a part has left, withdrawn, since that part could never be completed.
 */
export function effectOfDeleting(
  message: Pick<MessageReport, "isOwn" | "state" | "hasLeft" | "isDeclined" | "withdraws">,
): "cancels" | "withdraws" | "none" {
  if (!message.isOwn || message.state !== "queued" || message.isDeclined) return "none";
  return !message.hasLeft ? "cancels" : message.withdraws ? "none" : "withdraws";
}

/** The state as people are told it. The report's own keeps the values that 0.1.0 had. */
export function shownState(
  { state, isDeclined, refusal, receipts }: MessageReport,
): State | "declined" | "refused" {
  if (isDeclined) return "declined";
  if (refusal) return "refused";
  const haveAll = receipts && receipts.has.length > 0 && receipts.lacks.length === 0;
  return haveAll ? "delivered" : state;
}
