// The directory's messages: JSON in a broadcast. All of it is validated here, on arrival.
import { z } from "zod";
import { DISPLAY_NAME } from "../base/values.ts";
import { formatAddress, isRoutableUnicast, tryParseAddress } from "../ip/address.ts";
import { tryParsePrefix } from "../ip/prefix.ts";
import { fingerprint, hex, nodeName } from "./fields.ts";
import { isSignedBy, type NodeKeys } from "./keys.ts";
import { MAX_VISITS } from "./visit.ts";

const VERSION = 1;

export const MAX_SEEKS = 32;
/** The most entries in each list of a view. */
export const MAX_ROWS = 48;
/** The most nodes that an inquiry can name as having answered. Any others answer again. */
export const MAX_ANSWERED = 256;
export const MAX_WARNINGS = 8;
/** Characters of a warning's text, and of its remedy. */
export const MAX_WORDS = 240;
/** Milliseconds. A longer round trip is not waited for. */
export const MAX_LAG = 3_000;

const address = z.string().refine((text) => {
  const parsed = tryParseAddress(text);
  return parsed && isRoutableUnicast(parsed) && formatAddress(parsed) === text;
});
const linkAddress = z.string().max(45);

/** Text for a person, which can neither move a cursor nor reorder what stands beside it. */
const words = z.string().max(MAX_WORDS).transform((it) => it.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, " "));
/** Milliseconds, up to a century. Nodes tell each other ages, as their clocks may be wrong. */
const age = z.int().min(0).max(3e12);
/** The round trip of its slowest link, if that is slow. */
const lagMs = z.int().min(0).max(MAX_LAG).optional().catch(undefined);
/** A link's signal in dBm, rate in kbit/s and loss. Null is unknown. */
const figures = z.tuple([
  z.number().min(-200).max(100).nullable(),
  z.number().min(0).max(1e10).nullable(),
  z.number().min(0).max(1).nullable(),
]);

/** What a survey asks besides the view. Releases 0.1.0 and 0.2.0 overlook it, and answer each. */
const inquiry = z.object({
  id: hex(4),
  round: z.int().min(0),
  /** Measure the links first, and give `health`. */
  isThorough: z.boolean(),
  /** The fingerprints, names and addresses of the nodes that it is about. None means all. */
  seeks: z.array(z.string().max(64)).max(MAX_ROWS),
  /** The start of the key of each node that need not answer again. */
  answered: z.array(hex(3)).max(MAX_ANSWERED),
});

const health = z.object({
  version: words,
  uptimeMs: age,
  battery: z.object({ percent: z.int().min(0).max(100), isCharging: z.boolean() }).nullish(),
  uplink: z.object({ interface: words, isFailing: z.boolean() }).nullable(),
  warnings: z.array(z.object({ check: words, text: words, remedy: words, lastTrueMsAgo: age }))
    .max(MAX_WARNINGS),
});

const guestNews = z.object({
  /** A digest of its guests' visits, which it gives to whoever asks. */
  guests: hex(8).optional().catch(undefined),
  /** Seconds since it heard each, in the order of their visits' signatures. Null if it cannot tell. */
  guestAges: z.array(z.int().min(0).nullable()).max(MAX_VISITS).optional().catch(undefined),
});

const chat = z.object({
  version: z.literal(1),
  box: hex(32),
  port: z.int().min(1).max(0xffff),
  /** Digests of the room's letters that it holds, and of the direct ones that it has to pass on. */
  room: hex(8),
  cargo: hex(8),
  /** The peers for which it has letters queued, and which it cannot reach. */
  seeks: z.array(fingerprint).max(MAX_SEEKS),
  displayName: z.string().regex(DISPLAY_NAME).optional().catch(undefined),
  ...guestNews.shape,
});

const node = z.object({ name: nodeName, addresses: z.array(address).max(16), key: hex(32) });

const card = node.extend({
  /** Whether the addresses were configured, so that the node keeps them in a conflict. */
  isFixed: z.boolean(),
  /** Random for each run, which tells apart two nodes that were copied from one disk. */
  run: hex(8),
  /** Absent if chat is off, or of a version that this release does not speak. */
  chat: chat.optional().catch(undefined),
  /** The addresses that it gives to guests. */
  guestBlock: z.string().refine(tryParsePrefix).optional().catch(undefined),
  /** Its link addresses, if it has no chat, since it then sends new neighbours no card. */
  at: z.array(linkAddress).max(MAX_ROWS).optional().catch(undefined),
  lagMs,
});

/** A node's link addresses, neighbours and routes, in answer to a survey. */
const view = node.extend({
  at: z.array(linkAddress).max(MAX_ROWS),
  /** Each neighbour, its delivery and its round trip. */
  hears: z.array(z.tuple([linkAddress, z.number().min(0).max(1), z.number().min(0).nullable()]))
    .max(MAX_ROWS),
  /** Each Active route's destination and next hop. */
  routes: z.array(z.tuple([z.string().refine(tryParsePrefix), linkAddress])).max(MAX_ROWS),
  ...guestNews.shape,
  /** For each of `hears`. */
  figures: z.array(figures).max(MAX_ROWS).optional().catch(undefined),
  lagMs,
  /** The inquiry and round that it answers, how long it has held that, and its time of day. */
  echo: z.object({ id: hex(4), round: z.int(), heldMs: age, time: z.int() }).optional()
    .catch(undefined),
  /** Former neighbours: a fingerprint or link address, any name, the age, and the link then. */
  heard: z.array(z.tuple([linkAddress, nodeName.nullable(), age, figures])).max(MAX_ROWS)
    .optional().catch(undefined),
  health: health.optional().catch(undefined),
});

export type Card = z.output<typeof card>;
export type ChatCard = z.output<typeof chat>;
export type GuestNews = z.output<typeof guestNews>;
export type Figures = z.output<typeof figures>;
export type Health = z.output<typeof health>;
export type Inquiry = z.output<typeof inquiry>;
export type View = z.output<typeof view>;

const envelope = z.discriminatedUnion("type", [
  z.object({ type: z.literal("who"), name: nodeName.optional() }),
  z.object({ type: z.literal("here"), card: z.string(), signature: hex(64) }),
  z.object({ type: z.literal("survey"), inquiry: inquiry.optional().catch(undefined) }),
  z.object({ type: z.literal("leaving"), fingerprint }),
  z.object({ type: z.literal("welcomed"), device: hex(8) }),
  z.object({ type: z.literal("view"), view: z.string(), signature: hex(64) }),
]).and(z.object({ version: z.literal(VERSION) }));

export type DirectoryMessage =
  | { type: "who"; name?: string }
  | { type: "here"; card: Card }
  | { type: "survey"; inquiry?: Inquiry }
  | { type: "leaving"; fingerprint: string }
  | { type: "welcomed"; device: string }
  | { type: "view"; view: View };

const signed = (kind: string, text: string) => `fieldhop 1 ${kind} ${text}`;

export function encodeDirectory(message: DirectoryMessage, keys: NodeKeys): Uint8Array {
  const sign = (kind: string, claim: Card | View) => {
    const text = JSON.stringify(claim);
    return { [kind]: text, signature: keys.sign(signed(kind, text)) };
  };
  const proof = message.type === "here"
    ? sign("card", message.card)
    : message.type === "view" && sign("view", message.view);
  return new TextEncoder().encode(JSON.stringify({ version: VERSION, ...message, ...proof }));
}

export function decodeDirectory(payload: Uint8Array): DirectoryMessage | undefined {
  try {
    const message = envelope.parse(JSON.parse(new TextDecoder().decode(payload)));
    if (message.type !== "here" && message.type !== "view") return message;
    const verified = <T extends Card | View>(kind: string, text: string, schema: z.ZodType<T>) => {
      const claim = schema.parse(JSON.parse(text));
      if (isSignedBy(claim.key, signed(kind, text), message.signature)) return claim;
      throw new Error("forged");
    };
    return message.type === "here"
      ? { type: "here", card: verified("card", message.card, card) }
      : { type: "view", view: verified("view", message.view, view) };
  } catch {
    return undefined;
  }
}
