// A letter is a message as it travels, like a bundle in delay-tolerant networking: signed by its
// author, and the same at every node that stores it.
import { z } from "zod";
import { DISPLAY_NAME } from "../../base/values.ts";
import { MAX_FILE, MAX_FILE_NAME, MAX_PREVIEW, MAX_TEXT } from "../../control/chat_reports.ts";
import { hex, nodeName } from "../../directory/fields.ts";
import { isSignedBy, type NodeKeys, shortHash, toHex, utf8 } from "../../directory/keys.ts";
import { primitives } from "../../directory/primitives.ts";
import type { Stamp } from "./order.ts";
import { seal, sealChunk, TAG_SIZE, unseal } from "./sealing.ts";
import type { Attachment } from "./sendable.ts";

export const CHUNK_SIZE = 0x10000;
/** Fits the longest text and file name, with every character escaped, sealed and in base 64. */
const MAX_CONTENT = 140_000;
/** Fits a letter's text with the longest content and the chunk hashes of the largest file. */
export const MAX_LETTER = 180_000;
/** The end of the year 9999. */
const MAX_TIME = 253_402_300_799_999;

/** Release 0.1.0 takes a letter whatever is in such a field, and all must agree on the room. */
const optional = <T extends z.ZodType>(schema: T) => schema.optional().catch(undefined);

const content = z.object({
  text: z.string().refine((text) => utf8(text).length <= MAX_TEXT),
  time: z.int().min(0).max(MAX_TIME),
  file: z.object({
    name: z.string().max(MAX_FILE_NAME),
    key: hex(32),
    preview: optional(z.base64().max(MAX_PREVIEW)),
  }).optional(),
  displayName: optional(z.string().regex(DISPLAY_NAME)),
  replyTo: optional(hex(16)),
  isUrgent: optional(z.literal(true)),
  /** The id of an urgent message. Release 0.1.0 shows the text, which says the same in words. */
  acknowledges: optional(hex(16)),
  /** The id of a message of the same author's. Releases up to 0.2.0 show the text, and keep both. */
  withdraws: optional(hex(16)),
});

const letterFields = z.object({
  version: z.literal(1),
  from: hex(32),
  /** The author's name and box, so that a stranger can be answered. */
  name: nodeName,
  box: hex(32),
  /** Absent for the room. */
  to: hex(32).optional(),
  /** Greater than that of every message that the author had seen in the conversation. */
  clock: z.int().min(0),
  gap: optional(z.tuple([z.int().min(0), z.int().min(0)])),
  /** JSON for the room, and otherwise that JSON sealed. */
  content: z.string().max(MAX_CONTENT),
  /** Carriers see this, and pass it on first. */
  isUrgent: optional(z.literal(true)),
  /** The size of the file. `chunks` has the SHA-256 of each sealed chunk. */
  size: z.int().min(0).max(MAX_FILE),
  chunks: z.array(z.base64().length(44)),
}).refine(({ size, chunks }) => chunks.length === Math.ceil(size / CHUNK_SIZE));

export type Content = z.output<typeof content>;

/** What an author puts into a letter. */
export type Writing = Omit<Content, "file"> & { attachment?: Attachment; preview?: string };

export interface SignedLetter {
  readonly text: string;
  readonly signature: string;
}

export type Letter = z.output<typeof letterFields> & SignedLetter & { readonly id: string };

/** A letter as one node passes it to another. */
export interface ForwardedLetter extends SignedLetter {
  /** Milliseconds for which it may still be carried. */
  readonly life: number;
}

/** Someone who can be written to. */
export interface Recipient {
  readonly key: string;
  readonly name: string;
  readonly box: string;
}

/** A letter that has no clock and no signature yet. */
export interface Draft {
  readonly to: Recipient | undefined;
  readonly content: Content;
  readonly packed: string;
  readonly size: number;
  readonly chunks: Uint8Array[];
  readonly hashes: string[];
}

export const letterId = (text: string) => shortHash(text, 16);
const hashOf = (chunk: Uint8Array) => primitives.encode(primitives.sha256(chunk), "base64");
const signedLetter = (text: string) => `fieldhop 1 letter ${text}`;

/** `pause` is awaited after each chunk, so that a large file need not hold up the thread. */
export async function draft(
  keys: NodeKeys,
  to: Recipient | undefined,
  { text, time, attachment, preview, ...extras }: Writing,
  pause?: () => Promise<void>,
): Promise<Draft> {
  // The longest text leaves no room for a preview.
  const fits = JSON.stringify(text).length < MAX_CONTENT / 4;
  const file = attachment &&
    {
      name: attachment.name,
      key: toHex(primitives.randomBytes(32)),
      preview: fits ? preview : undefined,
    };
  const { bytes = new Uint8Array() } = attachment ?? {};
  const [chunks, hashes]: [Uint8Array[], string[]] = [[], []];
  for (let at = 0; at < bytes.length; at += CHUNK_SIZE) {
    const chunk = sealChunk(file!.key, chunks.length, bytes.subarray(at, at + CHUNK_SIZE));
    chunks.push(chunk);
    hashes.push(hashOf(chunk));
    await pause?.();
  }
  const content = { text, time: Math.min(Math.max(0, time), MAX_TIME), file, ...extras };
  const json = JSON.stringify(content);
  const packed = to ? await seal(json, keys.publicKey, to.key, to.box) : json;
  return { to, content, packed, size: bytes.length, chunks, hashes };
}

export function signLetter(keys: NodeKeys, name: string, draft: Draft, stamp: Stamp): Letter {
  const fields = {
    version: 1 as const,
    from: keys.publicKey,
    name,
    box: keys.box,
    to: draft.to?.key,
    ...stamp,
    content: draft.packed,
    isUrgent: draft.content.isUrgent,
    size: draft.size,
    chunks: draft.hashes,
  };
  const text = JSON.stringify(fields);
  return { ...fields, id: letterId(text), text, signature: keys.sign(signedLetter(text)) };
}

/** Undefined unless it is well formed, and signed by the key that it names. */
export function verifyLetter({ text, signature }: SignedLetter): Letter | undefined {
  try {
    const fields = letterFields.parse(JSON.parse(text));
    if (!isSignedBy(fields.from, signedLetter(text), signature)) return undefined;
    return { ...fields, id: letterId(text), text, signature };
  } catch {
    return undefined;
  }
}

/** Reads a letter to the room or to these keys. Undefined if it cannot be unsealed or parsed. */
export async function readContent(letter: Letter, keys: NodeKeys): Promise<Content | undefined> {
  try {
    const json = letter.to ? await unseal(letter.content, letter.from, keys) : letter.content;
    return content.parse(JSON.parse(json));
  } catch {
    return undefined;
  }
}

/** `text` must come from a letter that has been verified. */
export function isChunkOf(text: string, index: number, chunk: Uint8Array): boolean {
  const { size, chunks }: Letter = JSON.parse(text);
  const length = Math.min(CHUNK_SIZE, size - index * CHUNK_SIZE) + TAG_SIZE;
  return chunk.length === length && chunks[index] === hashOf(chunk);
}
