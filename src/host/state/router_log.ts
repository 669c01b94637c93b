// router.log, to which the command, the supervisor, the helper and the router all append.
import { lstatSync } from "node:fs";
import { join } from "node:path";
import { HeldFile } from "../../../ffi/held_file.ts";
import { copyLogTo } from "../../base/log.ts";

/** Octets. Past the first, only the newest lines that fit the second are kept. */
export const LOG_SIZE = { most: 1_000_000, kept: 500_000 };
/** Characters of one line. */
const MAX_LINE = 4_000;
const NEWLINE = 0x0a;

export const logPath = (folder: string): string => join(folder, "router.log");

/** Root must not follow a link that the router has left. */
function holdLog(folder: string): HeldFile {
  const file = new HeldFile(logPath(folder));
  if (file.kind === "file" && file.links === 1) return file;
  file[Symbol.dispose]();
  throw new Error("it is no plain file");
}

function openPlain(folder: string, options: Deno.OpenOptions): Deno.FsFile {
  using held = holdLog(folder);
  try {
    return Deno.openSync(held.path, options);
  } catch (error) {
    // Deno keeps the router out of /proc, and the router can mislead only itself.
    if (error instanceof Deno.errors.NotCapable) return Deno.openSync(logPath(folder), options);
    if (!(error instanceof Deno.errors.PermissionDenied) || Deno.uid() !== 0) throw error;
  }
  // Under the unit, root may change a file's owner, but not open another's.
  held.chown(0, -1);
  try {
    return Deno.openSync(held.path, options);
  } finally {
    held.chown(held.owner, -1);
  }
}

/** Gives it to the router's user. Root's processes keep it open. */
export function handOverLog(folder: string, uid: number): void {
  try {
    using file = holdLog(folder);
    file.give(uid, -1, 0o600);
  } catch {
    // The router makes its own, or its lines are only printed.
  }
}

function openLog(folder: string): Deno.FsFile {
  try {
    Deno.writeTextFileSync(logPath(folder), "", { createNew: true, mode: 0o600 });
    // It may have been deleted under a router, which must be able to go on.
    const owner = lstatSync(join(folder, "identity.json"), { throwIfNoEntry: false })?.uid;
    if (owner !== undefined) handOverLog(folder, owner);
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
  }
  return openPlain(folder, { read: true, append: true });
}

function append(file: Deno.FsFile, bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length;) at += file.writeSync(bytes.subarray(at));
}

/** The whole lines among a file's last octets. */
function tail(file: Deno.FsFile, most: number): Uint8Array {
  const { size } = file.statSync();
  const bytes = new Uint8Array(Math.min(size, most));
  file.seekSync(size - bytes.length, Deno.SeekMode.Start);
  let at = 0;
  for (let read; at < bytes.length && (read = file.readSync(bytes.subarray(at)));) at += read;
  return bytes.subarray(size > most ? bytes.indexOf(NEWLINE) + 1 : 0, at);
}

/** It is cut in place, since the others have it open. */
function trim(file: Deno.FsFile): void {
  // Never a wait, which a stopped process would make endless.
  if (!file.tryLockSync(true)) return;
  try {
    if (file.statSync().size <= LOG_SIZE.most) return;
    const kept = tail(file, LOG_SIZE.kept);
    file.truncateSync(0);
    append(file, kept);
  } finally {
    file.unlockSync();
  }
}

export class RouterLog implements Disposable {
  #file: Deno.FsFile | undefined;

  constructor(private readonly folder: string) {}

  /** It never throws: a full disk is no reason to stop routing. */
  write(text: string, time = new Date()): void {
    const lines = text.split("\n").map((line) =>
      `${time.toISOString()} ${line.slice(0, MAX_LINE).replace(/\p{Cc}/gu, " ")}\n`
    );
    try {
      if (this.#file?.statSync().nlink === 0) this[Symbol.dispose]();
      const file = this.#file ??= openLog(this.folder);
      if (file.statSync().size > LOG_SIZE.most) trim(file);
      append(file, new TextEncoder().encode(lines.join("")));
    } catch {
      // The line has been printed, and the next one tries again.
    }
  }

  [Symbol.dispose](): void {
    this.#file?.close();
    this.#file = undefined;
  }
}

let current: RouterLog | undefined;

/** From now on, what this process logs also goes to that folder's router.log. */
export function keepLogIn(folder: string): RouterLog {
  current?.[Symbol.dispose]();
  const log = current = new RouterLog(folder);
  copyLogTo((text) => log.write(text));
  return log;
}

export function readLog(folder: string): string {
  using file = openPlain(folder, { read: true });
  return new TextDecoder().decode(tail(file, 2 * LOG_SIZE.most));
}
