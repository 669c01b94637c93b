// A report's .tar.gz: its parts, and a list of what was taken and what was not.
import { gzipSync } from "node:zlib";
import { packTar } from "modern-tar";
import { reasonOf } from "../base/failure.ts";
import type { Contents } from "./contents.ts";
import { redact } from "./redact.ts";

const VERSION = 1;
const FOLDER = "fieldhop-report";

export interface Part {
  readonly file: string;
  readonly about: string;
  /** Text is stored as it is, and anything else as JSON. */
  read(): unknown;
}

export interface Report {
  readonly archive: Uint8Array<ArrayBuffer>;
  readonly contents: Contents;
}

const asText = (value: unknown) =>
  typeof value === "string" ? value : `${JSON.stringify(value, null, 2)}\n`;

/** The parts are read in turn, and one that fails is listed with its reason. */
export async function makeReport(parts: Part[]): Promise<Report> {
  const time = new Date();
  const contents: Contents = { version: VERSION, time: time.toISOString(), taken: [], leftOut: [] };
  const files = new Map<string, Uint8Array>();
  const encode = (value: unknown) => new TextEncoder().encode(asText(value));
  for (const { file, about, read } of parts) {
    try {
      const bytes = encode(redact(asText(await read())));
      files.set(file, bytes);
      contents.taken.push({ file, about, bytes: bytes.length });
    } catch (error) {
      contents.leftOut.push({ file, about, reason: redact(reasonOf(error)) });
    }
  }
  const tar = await packTar(
    [["contents.json", encode(contents)] as const, ...files].map(([file, body]) => ({
      header: { name: `${FOLDER}/${file}`, size: body.length, mode: 0o644, mtime: time },
      body,
    })),
  );
  return { archive: new Uint8Array(gzipSync(tar)), contents };
}
