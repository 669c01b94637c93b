// A guest's messages in memory, changed by the model's rules.
import { arrival, type Messages } from "../../../chat/model/arrival.ts";
import type { Recipient, SignedLetter } from "../../../chat/model/letter.ts";
import type { Message } from "../../../chat/model/message.ts";
import { compareKeys, mayHaveSeen, type Position } from "../../../chat/model/order.ts";
import { deleted } from "../../../chat/model/states.ts";

export interface Entry extends Message {
  /** Its text is empty once the message is deleted. */
  readonly letter: SignedLetter;
  readonly author: Message["author"] & Recipient;
  readonly to?: Recipient;
  /** Its author has yet to be given this guest's receipt. */
  readonly owesReceipt?: boolean;
  /** For an own one to the room, the keys of those who have it. */
  readonly holders?: string[];
}

export type NewEntry = Omit<Entry, "place">;

export class Entries implements Messages {
  /** The ids that have changed since this was made. */
  readonly changed = new Set<string>();
  readonly #byId: Map<string, Entry>;

  constructor(entries: Iterable<Entry> = []) {
    this.#byId = new Map(Array.from(entries, (it) => [it.id, it]));
  }

  get all(): Entry[] {
    return [...this.#byId.values()];
  }

  get(id: string): Entry | undefined {
    return this.#byId.get(id);
  }

  withToken(token: string | undefined): Entry | undefined {
    return token === undefined ? undefined : this.all.find((it) => it.token === token);
  }

  withdrawing(id: string): Entry[] {
    return this.all.filter(({ withdraws }) => withdraws === id);
  }

  below(clock: number): Entry | undefined {
    return greatest(this.all.filter((it) => it.clock < clock), compareKeys);
  }

  above(clock: number): Entry | undefined {
    return greatest(this.all.filter((it) => it.clock >= clock), (a, b) => compareKeys(b, a));
  }

  leastPlaceAfter(clock: number): number | undefined {
    const moved = this.all.filter((it) => it.place < it.clock && mayHaveSeen(it, clock));
    return greatest(moved, (a, b) => b.place - a.place)?.place;
  }

  placedAfter({ place, clock }: Position): Entry[] {
    return this.all.filter((it) => it.place > place && it.clock < clock);
  }

  lastClockIn(conversation: string): number {
    return greatest(this.all.filter((it) => it.conversation === conversation), compareKeys)
      ?.clock ??
      0;
  }

  /** Nothing happens if it is here already. */
  add(fresh: NewEntry, timeOfDay: number): void {
    if (this.get(fresh.id)) return;
    const { message, moved, acknowledged, withdrawn } = arrival(this, fresh, timeOfDay);
    this.put({ ...fresh, ...message, author: fresh.author });
    for (const { id, place } of moved) this.update(id, () => ({ place }));
    if (message.isHidden && !acknowledged) this.delete(message.id);
    if (withdrawn) this.delete(withdrawn.id);
  }

  update(id: string, change: (entry: Entry) => Partial<Omit<Entry, "author">>): void {
    const entry = this.get(id);
    const changes = entry ? Object.entries(change(entry)) : [];
    if (changes.every(([name, value]) => entry![name as keyof Entry] === value)) return;
    this.put({ ...entry!, ...Object.fromEntries(changes) });
  }

  delete(id: string): void {
    this.update(id, (it) => ({ ...deleted(it), letter: { ...it.letter, text: "" } }));
  }

  put(entry: Entry): void {
    this.#byId.set(entry.id, entry);
    this.changed.add(entry.id);
  }
}

function greatest<T>(items: T[], compare: (a: T, b: T) => number): T | undefined {
  return items.reduce<T | undefined>((a, b) => a && compare(a, b) > 0 ? a : b, undefined);
}
