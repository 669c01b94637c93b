// What nodes say of themselves, as JSON in a broadcast. All of it is checked here, on arrival.
import { z } from "zod";
import { NODE_NAME } from "../config/values.ts";
import { formatAddress, isRoutableUnicast, tryParseAddress } from "../ip/address.ts";
import { type Identity, isSignedBy } from "./identity.ts";

const VERSION = 1;

const name = z.string().regex(NODE_NAME);
const hex = (octets: number) => z.string().regex(new RegExp(`^[0-9a-f]{${2 * octets}}$`));
const address = z.string().refine((text) => {
  const parsed = tryParseAddress(text);
  return parsed && isRoutableUnicast(parsed) && formatAddress(parsed) === text;
});

const card = z.object({
  name,
  addresses: z.array(address).max(16),
  /** Whether a person chose the addresses, so that they cannot give way. */
  isFixed: z.boolean(),
  key: hex(32),
  /** Random for each run, which tells apart two nodes that were copied from one disk. */
  run: hex(8),
});

export type Card = z.output<typeof card>;

const envelope = z.discriminatedUnion("type", [
  z.object({ type: z.literal("who"), name: name.optional() }),
  z.object({ type: z.literal("here"), card: z.string(), signature: hex(64) }),
]).and(z.object({ version: z.literal(VERSION) }));

export type DirectoryMessage = { type: "who"; name?: string } | { type: "here"; card: Card };

const signed = (text: string) => `fieldhop 1 card ${text}`;

export function encodeDirectory(message: DirectoryMessage, identity: Identity): Uint8Array {
  const text = message.type === "here" && JSON.stringify(message.card);
  const proof = text ? { card: text, signature: identity.sign(signed(text)) } : {};
  return new TextEncoder().encode(JSON.stringify({ version: VERSION, ...message, ...proof }));
}

export function decodeDirectory(payload: Uint8Array): DirectoryMessage | undefined {
  try {
    const message = envelope.parse(JSON.parse(new TextDecoder().decode(payload)));
    if (message.type === "who") return message;
    const claimed = card.parse(JSON.parse(message.card));
    const isTrue = isSignedBy(claimed.key, signed(message.card), message.signature);
    return isTrue ? { type: "here", card: claimed } : undefined;
  } catch {
    return undefined;
  }
}
