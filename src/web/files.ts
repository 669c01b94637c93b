// A message's file as a response: a plain raster image, a sound, or else a download.
import { Buffer } from "node:buffer";
import type { ChatClient } from "../chat/client.ts";
import { safeFileName } from "../chat/plain_text.ts";
import { Refusal } from "./refusal.ts";

/** They are recognised by their magic numbers, in hex, because the sender chooses the name. */
const MEDIA = {
  "image/png": /^89504e470d0a1a0a/,
  "image/jpeg": /^ffd8ff/,
  "image/gif": /^474946383[79]61/,
  "image/webp": /^52494646.{8}57454250/,
  "audio/wav": /^52494646.{8}57415645/,
  "audio/mpeg": /^(494433|fff[23ab])/,
  "audio/ogg": /^4f676753/,
  "audio/flac": /^664c6143/,
  "audio/mp4": /^.{8}66747970/,
  "audio/webm": /^1a45dfa3/,
};

function mediaType(start: Uint8Array): string | undefined {
  const magic = Buffer.from(start.subarray(0, 12)).toString("hex");
  return Object.entries(MEDIA).find(([, pattern]) => pattern.test(magic))?.[0];
}

/** RFC 8187 reserves a few characters that a URL does not. */
function encodeName(name: string): string {
  return encodeURIComponent(name).replace(/['()*]/g, (it) => `%${it.charCodeAt(0).toString(16)}`);
}

export async function serveFile(chat: ChatClient, id: string): Promise<Response> {
  const message = await chat.message(id);
  if (!message.file) throw new Refusal(404, "This message has no file", "Choose one that has.");
  const parts = chat.download(message);
  const first: Uint8Array = (await parts.next()).value;
  async function* whole(): AsyncGenerator<Uint8Array> {
    yield first;
    yield* parts;
  }
  const name = encodeName(safeFileName(message.file.name));
  return new Response(ReadableStream.from(whole()), {
    headers: {
      "content-type": mediaType(first) ?? "application/octet-stream",
      "content-length": `${message.file.size}`,
      "content-disposition": `attachment; filename*=UTF-8''${name}`,
      "content-security-policy": "default-src 'none'; sandbox",
    },
  });
}
