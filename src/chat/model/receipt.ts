// What a node says that it has of a letter, and the signatures that make it proof.
import { isSignedBy, type NodeKeys } from "../../directory/keys.ts";

/**
 * A recipient signs a "receipt" for a whole letter, or has "declined" one that it will never have
 * whole. Anyone signs for "holding" a letter, which delivers nothing.
 */
export type ReceiptKind = "receipt" | "declined" | "holding";

export interface Receipt {
  readonly kind: ReceiptKind;
  readonly signature: string;
}

/**
 * With "partial", `chunk` is the one that is wanted next, and a guest is told how many are
 * `missing`. A letter that was declined is "refused", since releases up to 0.2.0 know no other word
 * that is true of it.
 */
export type LetterStatus =
  | { is: "wanted" }
  | { is: "refused"; declined?: string }
  | { is: "held"; receipt?: string }
  | { is: "partial"; chunk: number; isBusy?: boolean; missing?: number }
  | { is: "delivered"; receipt: string };

const signedText = (id: string, kind: ReceiptKind) => `fieldhop 1 ${kind} ${id}`;

export function signReceipt(keys: NodeKeys, id: string, kind: ReceiptKind = "receipt"): string {
  return keys.sign(signedText(id, kind));
}

export function isReceipt(signer: string, id: string, { kind, signature }: Receipt): boolean {
  return isSignedBy(signer, signedText(id, kind), signature);
}

export function statusWith({ kind, signature }: Receipt): LetterStatus {
  if (kind === "declined") return { is: "refused", declined: signature };
  return { is: kind === "holding" ? "held" : "delivered", receipt: signature };
}

/** The recipient's last word on a direct letter, if the status has it. It is not verified yet. */
export function finalReceiptIn(status: LetterStatus): Receipt | undefined {
  if (status.is === "delivered") return { kind: "receipt", signature: status.receipt };
  if (status.is === "refused" && status.declined) {
    return { kind: "declined", signature: status.declined };
  }
}
