// Text files as editors on any system save them.
import { Failure, reasonOf } from "../base/failure.ts";

function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // With no byte-order mark, UTF-16 shows by the zero half of an ASCII character.
  if (bytes[0] !== 0 && bytes[1] === 0) return "utf-16le";
  if (bytes[0] === 0 && bytes[1] > 0) return "utf-16be";
  return "utf-8";
}

/** Without a byte-order mark, and with "\n" for each line's end. Bad octets become U+FFFD. */
export function decodeText(bytes: Uint8Array): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  return text.replace(/^\uFEFF+/, "").replace(/\r+\n|\r/g, "\n");
}

/** Octets, for settings, a scenario, a key or a passphrase. */
const MAX_SIZE = 1_000_000;

/** A pipe or a device has no size to ask for, so it is read only as far as the limit. */
export function readBytes(path: string): Uint8Array {
  const bytes = new Uint8Array(MAX_SIZE + 1);
  let size = 0;
  try {
    using file = Deno.openSync(path);
    for (let more; size < bytes.length && (more = file.readSync(bytes.subarray(size)));) {
      size += more;
    }
  } catch (error) {
    throw new Failure(
      `Cannot read ${path}: ${reasonOf(error)}`,
      "Check the file's name, and that you may read it.",
    );
  }
  if (size <= MAX_SIZE) return bytes.slice(0, size);
  throw new Failure(`${path} is larger than the limit of 1 MB`, "Check that it is the right file.");
}

/** All of a stream, or undefined as soon as it has more than `limit` octets. */
export async function readUpTo(
  stream: ReadableStream<Uint8Array>,
  limit: number,
): Promise<Uint8Array | undefined> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const part of stream) {
    if ((size += part.length) > limit) return undefined;
    parts.push(part);
  }
  return await new Blob(parts as BlobPart[]).bytes();
}

export function readSecretFile(path: string, warn: (text: string) => void): string {
  const text = decodeText(readBytes(path));
  const { mode, isFile } = Deno.statSync(path);
  if (isFile && mode! & 0o044) {
    warn(`warning: other users can read ${path}. Run: chmod 600 ${path}`);
  }
  return text;
}
