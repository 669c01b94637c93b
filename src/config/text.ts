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

export function readBytes(path: string): Uint8Array {
  try {
    return Deno.readFileSync(path);
  } catch (error) {
    throw new Failure(
      `Cannot read ${path}: ${reasonOf(error)}`,
      "Check the file's name, and that you may read it.",
    );
  }
}

export function readSecretFile(path: string, warn: (text: string) => void): string {
  const text = decodeText(readBytes(path));
  const { mode, isFile } = Deno.statSync(path);
  if (isFile && mode! & 0o044) {
    warn(`warning: other users can read ${path}. Run: chmod 600 ${path}`);
  }
  return text;
}
