// A backup is one SQLite file: a snapshot of chat.db, with the other state files in a table of its own.
import { existsSync, lstatSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { Failure, reasonOf } from "../base/failure.ts";
import { lossOfHistory } from "../chat/lost_history.ts";
import { beginEpoch } from "../chat/store/arrivals.ts";
import { MIGRATIONS } from "../chat/store/schema.ts";
import { BACKED_UP_FILES } from "../config/paths.ts";
import { isDiskTrouble, readOwn, sync } from "../host/system/files.ts";
import { awaitRestore, commitRestore, draftOf, settleRestore } from "../host/state/restoring.ts";
import { addChecksum, DAMAGED, removeChecksum } from "./backup_checksum.ts";
import { isSoundVersion1 } from "./backup_v1.ts";

/** Version 1 has no checksum. */
const VERSION = 2;
const SQLITE_MAGIC = "SQLite format 3\0";
const NEW_FILE = { createNew: true, mode: 0o600 };

type Row = { version: number; name: string; contents: string };

export interface Restored {
  /** That of the files that were put aside, if any. */
  readonly ending?: string;
  readonly hadChecksum: boolean;
}

/** Root must not follow a link that the router has left. */
const isPlain = (path: string) =>
  existsSync(path) && lstatSync(path).isFile() && lstatSync(path).nlink === 1;

function snapshot(from: string, to: string): void {
  using source = new DatabaseSync(from, { readOnly: true });
  source.exec("PRAGMA busy_timeout = 10000");
  source.prepare("VACUUM INTO ?").run(to);
}

function requireFree(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })) throw new Error("that file exists");
}

/** The file gets its name only once it is whole and on the disk. */
export async function backUp(
  stateDir: string,
  path: string,
  log: (text: string) => void = () => {},
): Promise<void> {
  await awaitRestore(stateDir, log);
  const loss = lossOfHistory(stateDir);
  if (loss) log(`warning: ${loss.text}. ${loss.remedy}`);
  const draft = `${path}.fieldhop-partial`;
  let made = draft;
  const discard = () => [made, `${draft}-journal`].filter(existsSync).forEach((it) => rmSync(it));
  try {
    if (!isPlain(join(stateDir, "identity.json"))) throw new Error("it holds no identity");
    requireFree(path);
    discard();
    Deno.writeTextFileSync(draft, "", NEW_FILE);
    await pack(stateDir, draft);
    await addChecksum(draft);
    await sync(draft);
    // A link would refuse a name that is taken, but a USB stick's file system has none.
    requireFree(path);
    Deno.renameSync(draft, path);
    made = path;
    await sync(dirname(path));
  } catch (error) {
    try {
      discard();
    } catch {
      // What went wrong first says more.
    }
    throw new Failure(
      `Cannot back ${stateDir} up to ${path}: ${reasonOf(error)}`,
      "Run with sudo, and name a new file on a disk with room.",
    );
  }
}

async function pack(stateDir: string, draft: string): Promise<void> {
  if (isPlain(join(stateDir, "chat.db"))) snapshot(join(stateDir, "chat.db"), draft);
  using backup = new DatabaseSync(draft);
  backup.exec(
    `BEGIN;
     CREATE TABLE backup (version INTEGER NOT NULL, name TEXT NOT NULL, contents TEXT NOT NULL) STRICT`,
  );
  for (const name of BACKED_UP_FILES.filter((it) => isPlain(join(stateDir, it)))) {
    const read = name === "remembered.json" ? readOwn : Deno.readTextFile;
    const contents = await read(join(stateDir, name));
    backup.prepare("INSERT INTO backup VALUES (?, ?, ?)").run(VERSION, name, contents);
  }
  backup.exec("COMMIT");
}

/** The caller holds the state directory. */
export async function restore(stateDir: string, path: string): Promise<Restored> {
  await settleRestore(stateDir);
  let restored: Restored;
  try {
    const { names, hadChecksum } = await draftFiles(stateDir, path);
    restored = { hadChecksum, ending: await commitRestore(stateDir, names) };
  } catch (error) {
    await settleRestore(stateDir);
    const reason = reasonOf(error);
    const isFull = isDiskTrouble(error) || /disk is full/.test(reason);
    throw new Failure(
      `Cannot restore ${path}: ${/malformed|not a database/.test(reason) ? DAMAGED : reason}`,
      `${
        isFull ? `Make room in ${stateDir}` : "Name a whole file that `fieldhop backup` made"
      }. Nothing has been changed.`,
    );
  }
  await settleRestore(stateDir);
  return restored;
}

async function draftFiles(
  stateDir: string,
  path: string,
): Promise<{ names: string[]; hadChecksum: boolean }> {
  // The copy is what is checked, so a stick that reads differently each time cannot get past.
  const draft = draftOf(stateDir, "chat.db");
  await copyDatabase(path, draft);
  const hadChecksum = await removeChecksum(draft);
  using db = new DatabaseSync(draft);
  // A draft needs no journal, and the keys must not stay in chat.db's free pages.
  db.exec("PRAGMA journal_mode = OFF; PRAGMA secure_delete = ON");
  const files = checkedFiles(db, hadChecksum, Deno.statSync(draft).size);
  db.exec("DROP TABLE backup");
  beginEpoch(db);
  for (const { name, contents } of files) {
    Deno.writeTextFileSync(draftOf(stateDir, name), contents, NEW_FILE);
  }
  const hasChat = db.prepare("SELECT 1 FROM sqlite_schema").get() !== undefined;
  return { names: [...files.map(({ name }) => name), ...hasChat ? ["chat.db"] : []], hadChecksum };
}

async function copyDatabase(from: string, to: string): Promise<void> {
  if (!Deno.statSync(from).isFile) throw new Error("it is no file");
  using source = await Deno.open(from);
  const start = new Uint8Array(SQLITE_MAGIC.length);
  await source.read(start);
  if (new TextDecoder().decode(start) !== SQLITE_MAGIC) throw new Error("it is no backup");
  await source.seek(0, Deno.SeekMode.Start);
  await Deno.writeFile(to, source.readable, NEW_FILE);
}

function checkedFiles(db: DatabaseSync, hadChecksum: boolean, size: number): Row[] {
  if (!db.prepare("SELECT 1 FROM sqlite_schema WHERE name = 'backup'").get()) {
    throw new Error("it is no backup");
  }
  const files = db.prepare("SELECT version, name, contents FROM backup").all() as Row[];
  if (
    files.some(({ version }) => version > VERSION) ||
    Number(db.prepare("PRAGMA user_version").get()!.user_version) > MIGRATIONS.length
  ) {
    throw new Error("it is from a later Fieldhop");
  }
  const isWhole = hadChecksum ||
    (files.every(({ version }) => version === 1) && isSoundVersion1(db, size, files));
  if (!isWhole) throw new Error(DAMAGED);
  if (!files.some(({ name }) => name === "identity.json")) throw new Error("it holds no identity");
  return files.filter(({ name }) => BACKED_UP_FILES.includes(name));
}
