// The control socket speaks lines of JSON: one request, and then one answer or a stream of them.
import { createHash } from "node:crypto";
import { join, resolve } from "node:path";
import { Failure } from "../base/failure.ts";

export const CONTROL_VERSION = 1;

export interface ControlRequest {
  readonly version: number;
  readonly command: string;
  readonly parameters?: unknown;
}

export type ControlResponse = { result: unknown } | { error: string; remedy: string };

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
  return `${socketPermissions(stateDir)[0]},${
    join(resolve(stateDir), "chat.db").replaceAll(",", ",,")
  }`;
}

export async function writeLine(connection: Deno.Conn, value: unknown): Promise<void> {
  const bytes = new TextEncoder().encode(`${JSON.stringify(value)}\n`);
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
