// A guest's messages and files in one network, in IndexedDB. A page of release 0.2.0 may open the
// same database at the next laptop, so its version stays, and entries only gain fields.
import { resultOf as resultOrFailure } from "../indexed_db.ts";
import { NO_STORAGE } from "./profile.ts";
import type { Disk, Entry, Notes, Saved } from "./store.ts";

const VERSION = 1;

const resultOf = <T>(request: IDBRequest<T>) => resultOrFailure(request, NO_STORAGE);

export class BrowserDisk implements Disk {
  /** A laptop hands a direct letter over once, so the tab that gets it tells the others. */
  readonly #tabs: BroadcastChannel;
  #savedElsewhere: (entries: Saved[]) => void = () => {};

  private constructor(private readonly db: IDBDatabase) {
    this.#tabs = new BroadcastChannel(db.name);
  }

  static async open(network: string, key: string): Promise<Disk> {
    const opening = indexedDB.open(`fieldhop ${key} ${network}`, VERSION);
    opening.onupgradeneeded = () =>
      ["entries", "files", "notes"].forEach((it) => opening.result.createObjectStore(it));
    return new BrowserDisk(await resultOf(opening));
  }

  async load(
    savedElsewhere: (entries: Saved[]) => void,
  ): Promise<{ entries: Saved[]; notes?: Notes }> {
    this.#savedElsewhere = savedElsewhere;
    this.#tabs.onmessage = ({ data }) => savedElsewhere(data);
    return {
      notes: await resultOf(this.#table("notes").get(0)),
      entries: await resultOf(this.#table("entries").getAll()),
    };
  }

  async save(entries: Entry[]): Promise<void> {
    await this.#write(["entries", "notes"], (table, notes) => {
      for (const entry of entries) {
        table.put(entry, entry.id);
        if (entry.token) this.#claimToken(entry, table, notes);
      }
    });
    this.#tabs.postMessage(entries);
  }

  saveNotes(notes: Notes): Promise<void> {
    return this.#write(["notes"], (table) => table.put(notes, 0));
  }

  saveFile(id: string, bytes: Uint8Array | undefined): Promise<void> {
    return this.#write(["files"], (table) => bytes ? table.put(bytes, id) : table.delete(id));
  }

  file(id: string): Promise<Uint8Array | undefined> {
    return resultOf(this.#table("files").get(id));
  }

  close(): void {
    this.#tabs.close();
    this.db.close();
  }

  #table(name: string): IDBObjectStore {
    return this.db.transaction(name).objectStore(name);
  }

  /** Of two tabs that write a letter for one token, the second fails, and learns of the first's. */
  #claimToken({ id, token }: Entry, entries: IDBObjectStore, notes: IDBObjectStore): void {
    const key = `token ${token}`;
    const claim = notes.get(key);
    claim.onsuccess = () => {
      if (claim.result === undefined) notes.put(id, key);
      if ((claim.result ?? id) === id) return;
      const first = entries.get(claim.result);
      first.onsuccess = () => {
        this.#savedElsewhere([first.result]);
        entries.transaction.abort();
      };
    };
  }

  /** Files are written apart, so that no text waits for a large one. */
  #write(names: string[], work: (...tables: IDBObjectStore[]) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      const transaction = this.db.transaction(names, "readwrite");
      transaction.oncomplete = () => resolve();
      transaction.onabort = () => reject(NO_STORAGE);
      work(...names.map((it) => transaction.objectStore(it)));
    });
  }
}
