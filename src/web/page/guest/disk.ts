// A guest's messages and files in one network, in IndexedDB. A page of release 0.2.0 may open the
// same database at the next laptop, so its version stays, and entries only gain fields.
import { NO_STORAGE } from "./profile.ts";
import type { Disk, Entry, Notes, Saved } from "./store.ts";

const VERSION = 1;

function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(NO_STORAGE);
  });
}

export class BrowserDisk implements Disk {
  /** A laptop hands a direct letter over once, so the tab that gets it tells the others. */
  readonly #tabs: BroadcastChannel;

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
    this.#tabs.onmessage = ({ data }) => savedElsewhere(data);
    return {
      notes: await resultOf(this.#table("notes").get(0)),
      entries: await resultOf(this.#table("entries").getAll()),
    };
  }

  async save(entries: Entry[]): Promise<void> {
    await this.#write("entries", (table) => entries.forEach((it) => table.put(it, it.id)));
    this.#tabs.postMessage(entries);
  }

  saveNotes(notes: Notes): Promise<void> {
    return this.#write("notes", (table) => table.put(notes, 0));
  }

  saveFile(id: string, bytes: Uint8Array | undefined): Promise<void> {
    return this.#write("files", (table) => bytes ? table.put(bytes, id) : table.delete(id));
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

  /** One table at a time, so that no text waits while a large file is written. */
  #write(name: string, work: (table: IDBObjectStore) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      const transaction = this.db.transaction(name, "readwrite");
      transaction.oncomplete = () => resolve();
      transaction.onabort = () => reject(NO_STORAGE);
      work(transaction.objectStore(name));
    });
  }
}
