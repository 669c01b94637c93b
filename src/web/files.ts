// Files as responses: a message's, and the export's.
import { makeZip } from "client-zip";
import type { ChatClient } from "../chat/client.ts";
import { Export, type ExportOptions } from "../chat/export/export.ts";
import { mediaType } from "../chat/media_type.ts";
import { safeFileName } from "../chat/plain_text.ts";
import { Refusal } from "../http/refusal.ts";

/** RFC 8187 reserves a few characters that a URL does not. */
function encodeName(name: string): string {
  return encodeURIComponent(name).replace(/['()*]/g, (it) => `%${it.charCodeAt(0).toString(16)}`);
}

/** A plain raster image, a sound, or else a download. */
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
      "content-type": mediaType(first),
      "content-length": `${message.file.size}`,
      "content-disposition": `attachment; filename*=UTF-8''${name}`,
      "content-security-policy": "default-src 'none'; sandbox",
    },
  });
}

/** What `fieldhop export` writes, as one archive, so that the links to the files work. */
export async function serveExport(chat: ChatClient, options: ExportOptions): Promise<Response> {
  const log = await Export.begin(chat, options);
  async function* entries(): AsyncGenerator<{ name: string; input: ReadableStream }> {
    for await (const { name, parts } of log.files()) {
      yield { name, input: ReadableStream.from(parts) };
    }
  }
  return new Response(makeZip(entries()), {
    headers: {
      "content-type": "application/zip",
      "content-disposition": 'attachment; filename="fieldhop-log.zip"',
    },
  });
}
