// A guest's messages in one network. A change is shown, and signed for, only once it is on disk.
import type { Environment } from "../../../base/environment.ts";
import { compareKeys } from "../../../chat/model/order.ts";
import { ROOM } from "../../../control/chat_reports.ts";
import { fingerprintOf } from "../../../directory/keys.ts";
import type { KnownPerson } from "../../../guests/protocol.ts";
import { Entries, type Entry, type NewEntry } from "./entries.ts";

export type { Entry };

/** Release 0.2.0 saves no place, and none of the other fields that came with it. */
export type Saved = Entry | NewEntry;

export interface Notes {
  readonly people: KnownPerson[];
  /** By each laptop's key, how far along its log of the room this guest is. */
  readonly cursors: Record<string, number>;
}

export interface Disk {
  load(savedElsewhere: (entries: Saved[]) => void): Promise<{ entries: Saved[]; notes?: Notes }>;
  /** All of them, or none. */
  save(entries: Entry[]): Promise<void>;
  saveNotes(notes: Notes): Promise<void>;
  /** Without bytes, it removes the file. */
  saveFile(id: string, bytes: Uint8Array | undefined): Promise<void>;
  file(id: string): Promise<Uint8Array | undefined>;
  close(): void;
}

export class Store {
  entries = new Entries();
  notes: Notes = { people: [], cursors: {} };
  #last: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly env: Environment,
    readonly disk: Disk,
    readonly changed: () => void,
  ) {}

  static async open(env: Environment, disk: Disk, changed: () => void): Promise<Store> {
    const store = new Store(env, disk, changed);
    const { entries, notes } = await disk.load((it) => store.#remember(it));
    store.notes = notes ?? store.notes;
    await store.#remember(entries);
    return store;
  }

  /** One at a time, so that each works on the entries as they are then. */
  change<T>(work: (entries: Entries) => T): Promise<T> {
    return this.#inTurn(async () => {
      const [before, next] = [this.entries, new Entries(this.entries.all)];
      const result = work(next);
      const changed = [...next.changed].map((id) => next.get(id)!);
      if (changed.length === 0) return result;
      await this.disk.save(changed);
      this.entries = next;
      this.changed();
      for (const { id, fileLoss } of changed) {
        if (fileLoss && !before.get(id)?.fileLoss) {
          this.disk.saveFile(id, undefined).catch(() => {});
        }
      }
      return result;
    });
  }

  update(ids: string[], change: Parameters<Entries["update"]>[1]): Promise<void> {
    return this.change((entries) => ids.forEach((id) => entries.update(id, change)));
  }

  async note(changes: Partial<Notes>): Promise<void> {
    this.notes = { ...this.notes, ...changes };
    if (changes.people) this.changed();
    await this.disk.saveNotes(this.notes);
  }

  #inTurn<T>(work: () => Promise<T> | T): Promise<T> {
    const result = this.#last.then(work);
    this.#last = result.catch(() => {});
    return result;
  }

  #remember(saved: Saved[]): Promise<void> {
    return this.#inTurn(() => {
      const ids = new Set(saved.map(({ id }) => id));
      const kept = this.entries.all.filter(({ id }) => !ids.has(id));
      const entries = new Entries([...kept, ...saved.filter((it): it is Entry => "place" in it)]);
      for (const entry of saved.filter((it) => !("place" in it)).sort(compareKeys)) {
        if (!isLostAcknowledgement(entry)) entries.add(upgraded(entry), this.env.timeOfDay);
      }
      this.entries = entries;
      this.changed();
    });
  }
}

/** Release 0.2.0 emptied one that the laptop refused, so it was never sent. */
function isLostAcknowledgement({ isOwn, content, letter }: NewEntry): boolean {
  return isOwn && content.acknowledges !== undefined && letter.text === "";
}

function upgraded(entry: NewEntry): NewEntry {
  const { author, to, isOwn, conversation, state, size } = entry;
  return {
    ...entry,
    author: { ...author, fingerprint: fingerprintOf(author.key) },
    toName: to?.name ?? (conversation === ROOM ? ROOM : ""),
    hasLeft: isOwn && (state !== "queued" || size > 0),
  };
}
