// The control socket speaks lines of JSON: one request, and then one answer or a stream of them.
import { createHash } from "node:crypto";
import { join, resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import { Failure } from "../base/failure.ts";
import { DATABASE_FILES } from "../config/paths.ts";

export const CONTROL_VERSION = 1;

export interface ControlRequest {
  readonly version: number;
  readonly command: string;
  readonly parameters?: unknown;
}

export type ControlResponse = { result: unknown } | { error: string; remedy: string };

/** Characters of a long answer that are made at a time. */
const PART = 0x10000;
/** The size of sun_path, less its terminator. */
const MAX_SOCKET_PATH = 107;

export function controlSocketPath(stateDir: string): string {
  const path = join(resolve(stateDir), "control.sock");
  if (new TextEncoder().encode(path).length <= MAX_SOCKET_PATH) return path;
  throw new Failure(
    `The path ${path} is too long for a socket`,
    `Choose a --state-dir that keeps it within ${MAX_SOCKET_PATH} bytes.`,
  );
}

/** Where the control socket and the journal go when the state directory is full or read-only. */
export function standInFor(stateDir: string): string {
  return `/run/fieldhop/${
    createHash("sha256").update(resolve(stateDir)).digest("hex").slice(0, 16)
  }`;
}

/** Deno counts connecting to a Unix socket as writing it, and as using the network. */
export function socketPermissions(stateDir: string): [write: string, net: string] {
  const paths = [stateDir, standInFor(stateDir)].map((it) =>
    controlSocketPath(it).replaceAll(",", ",,")
  );
  return [`--allow-write=${paths}`, `--allow-net=${paths.map((it) => `unix:${it}`)}`];
}

/** The same for a command of chat's, which writes the database itself while the router is off. */
export function chatPermission(stateDir: string): string {
  const paths = DATABASE_FILES.map((it) => join(resolve(stateDir), it).replaceAll(",", ",,"));
  return `${socketPermissions(stateDir)[0]},${paths}`;
}

export function writeLine(connection: Deno.Conn, value: unknown): Promise<void> {
  return write(connection, `${JSON.stringify(value)}\n`);
}

/** A list can run to many megabytes, so it goes in parts, and other requests are served between. */
export async function writeResult(connection: Deno.Conn, result: unknown): Promise<void> {
  if (!Array.isArray(result)) return await writeLine(connection, { result });
  let part = '{"result":[';
  // The list may be one that its owner goes on changing.
  for (const [index, item] of [...result].entries()) {
    part += `${index > 0 ? "," : ""}${JSON.stringify(item) ?? null}`;
    if (part.length < PART) continue;
    await write(connection, part);
    part = "";
    // A write to a quick reader ends without a turn of the event loop.
    await setImmediate();
  }
  await write(connection, `${part}]}\n`);
}

async function write(connection: Deno.Conn, text: string): Promise<void> {
  const bytes = new TextEncoder().encode(text);
  for (let at = 0; at < bytes.length;) at += await connection.write(bytes.subarray(at));
}

export async function* readLines(
  connection: Deno.Conn,
  maxLength = Infinity,
): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  const chunk = new Uint8Array(0x4000);
  let partial = "";
  for (let size; partial.length <= maxLength && (size = await connection.read(chunk)) !== null;) {
    const lines = decoder.decode(chunk.subarray(0, size), { stream: true }).split("\n");
    lines[0] = partial + lines[0];
    partial = lines.pop()!;
    yield* lines;
  }
}
