// Notices two running nodes with one key, as after a disk was copied. Each run of a node has a random
// id in its card, and a node that is merely restarted never goes back to an earlier one.
import { ExpiringMap } from "../base/expiring_map.ts";
import type { Clock } from "../base/timers.ts";
import { isSameName } from "./fields.ts";
import type { Card } from "./messages.ts";

/** Milliseconds for which a card may still be on its way after its node has stopped. */
export const IN_FLIGHT = 4_000;
const MEMORY = 24 * 3_600_000;
const CAPACITY = 2048;
const RUNS_PER_KEY = 4;

type Claim = Pick<Card, "key" | "run" | "name">;

interface Run {
  readonly card: Claim;
  readonly first: number;
  last: number;
}

export class SharedKeys {
  readonly #runs: ExpiringMap<string, Run[]>;
  /** For each key that is shared, the two that share it. */
  readonly #shared: ExpiringMap<string, [Run, Run]>;

  constructor(private readonly clock: Pick<Clock, "now">) {
    this.#runs = new ExpiringMap(clock, MEMORY, CAPACITY);
    this.#shared = new ExpiringMap(clock, MEMORY, CAPACITY);
  }

  holdersOf(key: string): [Claim, Claim] | undefined {
    const [first, second] = this.#shared.get(key) ?? [];
    return this.ageOf(key) < MEMORY ? [first!.card, second!.card] : undefined;
  }

  /** Milliseconds since both holders of a key were last known to run. Infinity if they never were. */
  ageOf(key: string): number {
    const pair = this.#shared.get(key);
    return pair ? this.clock.now - Math.min(...pair.map(({ last }) => last)) : Infinity;
  }

  /** Returns whether this card is what shows its key to be shared. */
  heard({ key, run, name }: Claim): boolean {
    const { now } = this.clock;
    // One of the two has made itself a new key.
    for (const pair of this.#shared.values()) {
      const isRenewed = pair[0].card.key !== key &&
        pair.some((it) => isSameName(it.card.name, name));
      if (isRenewed && !this.#runs.get(key)) this.forget(pair[0].card.key);
    }
    const known = this.#runs.get(key) ?? [];
    const heard = known.find(({ card }) => card.run === run) ??
      { card: { key, run, name }, first: now, last: now };
    const others = known.filter((it) => it !== heard).slice(1 - RUNS_PER_KEY);
    const wasShared = this.holdersOf(key) !== undefined;
    heard.last = now;
    this.#runs.set(key, [...others, heard]);
    // Each of the two has been heard well after both were first heard.
    const twin = others.findLast(({ first, last }) =>
      last - Math.max(first, heard.first) > IN_FLIGHT && now - last < MEMORY
    );
    const isNews = twin !== undefined && !wasShared;
    if (twin) this.#shared.set(key, [twin, heard]);
    return isNews;
  }

  forget(key: string): void {
    this.#runs.delete(key);
    this.#shared.delete(key);
  }
}
