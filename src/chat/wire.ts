// What a visitor asks and its host answers. Each is a line of JSON, and a chunk's octets follow it.
// No request does harm when it is repeated, and all that matters in one is signed.
import { z } from "zod";
import { hex } from "../directory/fields.ts";
import { concatBytes, NO_BYTES } from "../ip/bytes.ts";
import { MAX_LETTER } from "./letter.ts";

/** Letters in one request. */
export const BATCH = 200;

const id = hex(16);
const index = z.int().min(0);
/** Shows that the visitor gets what is sent to its address, so that it is inside the mesh. */
const ticket = hex(16);
const room = z.object({ digest: hex(8), count: index });

const consignment = z.object({
  text: z.string().max(MAX_LETTER),
  signature: hex(64),
  /** Milliseconds for which it may still be carried. */
  life: index,
});

const standing = z.discriminatedUnion("is", [
  z.object({ is: z.enum(["wanted", "held", "refused"]) }),
  z.object({ is: z.literal("partial"), chunk: index }),
  z.object({ is: z.literal("delivered"), receipt: hex(64) }),
]);

export const request = z.discriminatedUnion("type", [
  /** With `invites`, the host is asked to visit in return if it has anything to give or to ask. */
  z.object({ type: z.literal("hello"), key: hex(32), room, invites: z.boolean() }),
  z.object({ type: z.literal("offer"), ticket, ids: z.array(id).max(BATCH) }),
  z.object({ type: z.literal("give"), ticket, letters: z.array(consignment).max(BATCH) }),
  z.object({ type: z.literal("chunk"), ticket, id, index }),
]);

/** The answer to hello. */
export const welcome = z.object({ key: hex(32), room, ticket, carries: z.boolean() });
/** The answer to the others: where each letter stands with the host. */
export const standings = z.array(standing).max(BATCH);

export type Consignment = z.output<typeof consignment>;
export type Standing = z.output<typeof standing>;
export type Request = z.output<typeof request>;
export type Welcome = z.output<typeof welcome>;

const NEWLINE = 0x0a;

export function encode(value: Request | Welcome | Standing[], bytes = NO_BYTES): Uint8Array {
  return concatBytes(new TextEncoder().encode(`${JSON.stringify(value)}\n`), bytes);
}

export function decode<T>(
  schema: z.ZodType<T>,
  parcel: Uint8Array,
): { value: T; bytes: Uint8Array } | undefined {
  const end = parcel.indexOf(NEWLINE);
  if (end < 0) return undefined;
  try {
    const value = schema.parse(JSON.parse(new TextDecoder().decode(parcel.subarray(0, end))));
    return { value, bytes: parcel.subarray(end + 1) };
  } catch {
    return undefined;
  }
}
