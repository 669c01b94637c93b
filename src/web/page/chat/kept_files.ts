// The files of drafts and unsent messages, in IndexedDB.
import { Failure } from "../../../base/failure.ts";
import { resultOf } from "../indexed_db.ts";
import { newName } from "./kept.ts";

export interface KeptFile extends Pick<File, "name" | "size" | "type"> {
  readonly id: string;
}

const TABLE = "files";

/** Those that are being written, or that the browser would not store. */
const inMemory = new Map<string, { file: File; written: Promise<unknown> }>();
let database: Promise<IDBDatabase> | undefined;

async function table(mode: IDBTransactionMode): Promise<IDBObjectStore> {
  if (!database) {
    const opening = indexedDB.open("fieldhop unsent");
    opening.onupgradeneeded = () => opening.result.createObjectStore(TABLE);
    database = resultOf(opening);
  }
  return (await database).transaction(TABLE, mode).objectStore(TABLE);
}

async function write(id: string, file: File): Promise<void> {
  const { transaction } = (await table("readwrite")).put(file, id);
  await new Promise((oncomplete, onabort) => Object.assign(transaction!, { oncomplete, onabort }));
  inMemory.delete(id);
}

export function keepFile(file: File): KeptFile {
  const [id, { name, size, type }] = [newName(), file];
  inMemory.set(id, { file, written: write(id, file).catch(() => {}) });
  return { id, name, size, type };
}

/** It waits until the file is stored, if it can be. */
export async function fileOf({ id }: KeptFile): Promise<File> {
  await inMemory.get(id)?.written;
  try {
    const file: File = inMemory.get(id)?.file ?? await resultOf((await table("readonly")).get(id));
    await file.slice(0, 1).arrayBuffer();
    return file;
  } catch {
    throw new Failure(
      "The file cannot be read",
      "It has changed, or the browser has not kept it. Attach it again.",
    );
  }
}

/** `needed` is asked after the files are listed, since another tab may be adding one. */
export async function dropFilesBut(needed: () => KeptFile[]): Promise<void> {
  const isNeeded = (id: IDBValidKey) => needed().some((it) => it.id === id);
  for (const id of inMemory.keys()) if (!isNeeded(id)) inMemory.delete(id);
  try {
    const files = await table("readwrite");
    for (const id of await resultOf(files.getAllKeys())) if (!isNeeded(id)) files.delete(id);
  } catch {
    // A browser that refuses storage has kept none.
  }
}

addEventListener("beforeunload", (event) => inMemory.size > 0 && event.preventDefault());
