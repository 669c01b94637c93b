// The requests and answers of a sync session. Each is a line of JSON, and a chunk's octets follow
// it. Requests are idempotent, and every letter, chunk and receipt in them is covered by a
// signature.
import { z } from "zod";
import { hex } from "../../directory/fields.ts";
import { MAX_VISITS, type SignedVisit, signedVisit } from "../../directory/visit.ts";
import { concatBytes, NO_BYTES } from "../../ip/bytes.ts";
import { type ForwardedLetter, MAX_LETTER } from "../model/letter.ts";
import type { LetterStatus } from "../model/receipt.ts";
import type { SignedReceipt } from "../store/guest_receipts.ts";
import type { Range, Verdict } from "./reconciliation.ts";

/** Letters or ranges in one request. */
export const BATCH = 200;

const id = hex(16);
const index = z.int().min(0);
/** A return-routability cookie: it shows that the sender receives at its address in the mesh. */
const ticket = hex(16);
/** An author asks for a signature with each "held". */
const asking = { ticket, wantsReceipts: z.boolean().optional() };
const room = z.object({ digest: hex(8), count: index });

const forwardedLetter = z.object({
  text: z.string().max(MAX_LETTER),
  signature: hex(64),
  life: index,
}) satisfies z.ZodType<ForwardedLetter>;

const letterStatus = z.discriminatedUnion("is", [
  z.object({ is: z.literal("wanted") }),
  z.object({ is: z.literal("refused"), declined: hex(64).optional() }),
  z.object({ is: z.literal("held"), receipt: hex(64).optional() }),
  z.object({ is: z.literal("partial"), chunk: index, isBusy: z.boolean().optional() }),
  z.object({ is: z.literal("delivered"), receipt: hex(64) }),
]) satisfies z.ZodType<LetterStatus>;

export const signedReceipt = z.object({
  id,
  signer: hex(32),
  author: hex(32).optional(),
  kind: z.enum(["receipt", "declined", "holding"]),
  signature: hex(64),
}) satisfies z.ZodType<SignedReceipt>;

const range = z.tuple([index, index, hex(8)]) satisfies z.ZodType<Range>;

export const request = z.discriminatedUnion("type", [
  z.object({
    type: z.literal("hello"),
    key: hex(32),
    room,
    /** Asks the responder to open a session in return, if it has anything to sync. */
    invites: z.boolean(),
    /** As in the sender's card, which the responder may have missed. */
    guests: hex(8).optional(),
  }),
  z.object({ type: z.literal("offer"), ...asking, ids: z.array(id).max(BATCH) }),
  z.object({ type: z.literal("give"), ...asking, letters: z.array(forwardedLetter).max(BATCH) }),
  z.object({ type: z.literal("chunk"), ...asking, id, index }),
  z.object({ type: z.literal("receipts"), ticket, receipts: z.array(signedReceipt).max(BATCH) }),
  z.object({ type: z.literal("visits"), ticket }),
  z.object({ type: z.literal("compare"), ticket, ranges: z.array(range).max(BATCH) }),
]);

/** The answer to hello. */
export const helloAnswer = z.object({
  key: hex(32),
  room,
  ticket,
  carries: z.boolean(),
  signs: z.boolean().optional(),
  /** It keeps the fragments that neighbours multicast. */
  overhears: z.boolean().optional(),
  /** It answers "receipts" and "visits". */
  knowsGuests: z.boolean().optional(),
  /** It takes a receipt of that kind in "receipts". */
  knowsDeclined: z.boolean().optional(),
  /** It answers "compare". */
  compares: z.boolean().optional(),
});
export const visitsAnswer = z.array(signedVisit).max(MAX_VISITS);
export const verdicts = z.array(z.enum(["same", "differs", "empty"])).max(BATCH);
/** The answer to every other request: each letter's status at the responder. */
export const letterStatuses = z.array(letterStatus).max(BATCH);

export type Request = z.output<typeof request>;
export type HelloAnswer = z.output<typeof helloAnswer>;

const NEWLINE = 0x0a;

export function encode(
  value: Request | HelloAnswer | LetterStatus[] | SignedVisit[] | Verdict[],
  bytes = NO_BYTES,
): Uint8Array {
  return concatBytes(new TextEncoder().encode(`${JSON.stringify(value)}\n`), bytes);
}

export function decode<T>(
  schema: z.ZodType<T>,
  payload: Uint8Array,
): { value: T; bytes: Uint8Array } | undefined {
  const end = payload.indexOf(NEWLINE);
  if (end < 0) return undefined;
  try {
    const value = schema.parse(JSON.parse(new TextDecoder().decode(payload.subarray(0, end))));
    return { value, bytes: payload.subarray(end + 1) };
  } catch {
    return undefined;
  }
}
