// Release 0.2.0 gave its backups no checksum, so they are checked by what they hold. That cannot
// show a change in a direct message's text, or one that leaves a key or a name well formed.
import type { DatabaseSync } from "node:sqlite";
import { isChunkOf, verifyLetter } from "../chat/model/letter.ts";
import { unsealChunk } from "../chat/model/sealing.ts";
import { BACKED_UP_FILES } from "../config/paths.ts";
import { isWholeIdentity } from "../directory/identity.ts";

export function isSoundVersion1(
  db: DatabaseSync,
  size: number,
  files: { name: string; contents: string }[],
): boolean {
  const pragma = (name: string) => Object.values(db.prepare(`PRAGMA ${name}`).get()!)[0];
  try {
    return size === Number(pragma("page_count")) * Number(pragma("page_size")) &&
      pragma("integrity_check(1)") === "ok" && files.every(isSoundFile) &&
      (pragma("user_version") === 0 || areLettersSound(db) && areChunksSound(db));
  } catch {
    return false;
  }
}

function isSoundFile({ name, contents }: { name: string; contents: string }): boolean {
  // That is how one was copied that root had not written.
  if (name === "remembered.json" && contents === "") return true;
  const fields = JSON.parse(contents);
  return BACKED_UP_FILES.includes(name) && Number.isInteger(fields.version) &&
    (name !== "identity.json" || isWholeIdentity(fields));
}

function areLettersSound(db: DatabaseSync): boolean {
  if (db.prepare("SELECT 1 FROM messages WHERE NOT json_valid(content)").get()) return false;
  const rows = db.prepare(
    "SELECT id, text, signature, content FROM letters LEFT JOIN messages USING (id)",
  ).iterate() as Iterable<{ id: string; text: string; signature: string; content: string | null }>;
  for (const row of rows) {
    const letter = verifyLetter(row);
    if (letter?.id !== row.id) return false;
    // A deleted message has no text left.
    const shown = !letter.to && row.content && JSON.parse(row.content).text;
    if (shown && shown !== JSON.parse(letter.content).text) return false;
  }
  return true;
}

function areChunksSound(db: DatabaseSync): boolean {
  const rows = db.prepare(
    `SELECT number, bytes, (SELECT text FROM letters WHERE id = chunks.id) letter,
       (SELECT content ->> '$.file.key' FROM messages WHERE id = chunks.id) key FROM chunks`,
  ).iterate() as Iterable<
    { number: number; bytes: Uint8Array; letter: string | null; key: string | null }
  >;
  for (const { number, bytes, letter, key } of rows) {
    if (letter && !isChunkOf(letter, number, bytes)) return false;
    // A delivered file outlasts its letter. This throws if it has been changed.
    if (!letter && key) unsealChunk(key, number, bytes);
  }
  return true;
}
