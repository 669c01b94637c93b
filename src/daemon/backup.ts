// A backup is one SQLite file: a snapshot of chat.db, with the other state files in a table of its own.
import { existsSync, lstatSync, rmSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { Failure, reasonOf } from "../base/failure.ts";
import { MIGRATIONS } from "../chat/store/schema.ts";
import { DATABASE_FILES } from "../config/paths.ts";
import { readOwn, writeAtomically } from "../host/files.ts";

const VERSION = 1;
/** Not seqnum.json, since an old number would mislead the mesh, which gives back a lost one. */
const FILES = [
  "identity.json",
  "contacts.json",
  "networks.json",
  "remembered.json",
  "keys.json",
  "guests.json",
];

/** Root must not follow a link that the router has left. */
const isPlain = (path: string) =>
  existsSync(path) && lstatSync(path).isFile() && lstatSync(path).nlink === 1;

function snapshot(from: string, to: string): void {
  using source = new DatabaseSync(from, { readOnly: true });
  source.exec("PRAGMA busy_timeout = 10000");
  source.prepare("VACUUM INTO ?").run(to);
}

export async function backUp(stateDir: string, path: string): Promise<void> {
  let isMade = false;
  try {
    if (!isPlain(join(stateDir, "identity.json"))) throw new Error("it holds no identity");
    const files = new Map<string, string>();
    for (const name of FILES.filter((it) => isPlain(join(stateDir, it)))) {
      const read = name === "remembered.json" ? readOwn : Deno.readTextFile;
      files.set(name, await read(join(stateDir, name)));
    }
    Deno.writeTextFileSync(path, "", { createNew: true, mode: 0o600 });
    isMade = true;
    if (isPlain(join(stateDir, "chat.db"))) snapshot(join(stateDir, "chat.db"), path);
    using backup = new DatabaseSync(path);
    backup.exec(
      "CREATE TABLE backup (version INTEGER NOT NULL, name TEXT NOT NULL, contents TEXT NOT NULL) STRICT",
    );
    for (const entry of files) {
      backup.prepare("INSERT INTO backup VALUES (?, ?, ?)").run(VERSION, ...entry);
    }
  } catch (error) {
    if (isMade) rmSync(path, { force: true });
    throw new Failure(
      `Cannot back ${stateDir} up to ${path}: ${reasonOf(error)}`,
      "Run with sudo, and name a new file on a disk with room.",
    );
  }
}

/** Leaves chat's database at `draft`, and gives the other files. */
function unpack(path: string, draft: string): { name: string; contents: string }[] {
  Deno.writeTextFileSync(draft, "", { createNew: true, mode: 0o600 });
  snapshot(path, draft);
  using db = new DatabaseSync(draft);
  const pragma = (name: string) => Object.values(db.prepare(`PRAGMA ${name}`).get()!)[0];
  if (pragma("quick_check(1)") !== "ok") throw new Error("it is damaged");
  if (!db.prepare("SELECT 1 FROM sqlite_schema WHERE name = 'backup'").get()) {
    throw new Error("it is no backup");
  }
  const files = db.prepare("SELECT * FROM backup").all() as {
    version: number;
    name: string;
    contents: string;
  }[];
  if (
    files.some(({ version }) => version > VERSION) ||
    Number(pragma("user_version")) > MIGRATIONS.length
  ) {
    throw new Error("it is from a later Fieldhop");
  }
  if (!files.some(({ name }) => name === "identity.json")) throw new Error("it holds no identity");
  db.exec("DROP TABLE backup");
  return files.filter(({ name }) => FILES.includes(name));
}

/** The caller holds the state directory. Gives the ending of the files that were put aside, if any. */
export async function restore(stateDir: string, path: string): Promise<string | undefined> {
  const draft = join(stateDir, "chat.db.new");
  let files: ReturnType<typeof unpack>;
  try {
    rmSync(draft, { force: true });
    files = unpack(path, draft);
  } catch (error) {
    rmSync(draft, { force: true });
    throw new Failure(
      `Cannot restore ${path}: ${reasonOf(error)}`,
      "Name a file that `fieldhop backup` made. Nothing has been changed.",
    );
  }
  const ending = `.before-${Date.now()}`;
  const present = [...FILES, ...DATABASE_FILES].filter((name) => existsSync(join(stateDir, name)));
  // SQLite finds a database's log by adding to its name.
  for (const name of present) {
    Deno.renameSync(join(stateDir, name), join(stateDir, name.replace(/(-\w+)?$/, `${ending}$1`)));
  }
  Deno.renameSync(draft, join(stateDir, "chat.db"));
  for (const { name, contents } of files) await writeAtomically(join(stateDir, name), contents);
  return present.length > 0 ? ending : undefined;
}
