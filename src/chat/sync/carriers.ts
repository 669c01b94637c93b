// Chooses the few nodes that carry a large letter: spray and wait (Spyropoulos and others, 2005).
// Only its author hands it on, and to the nearest, since every hop costs its airtime again.
import type { Environment } from "../../base/environment.ts";

/** Copies at any distance; with neighbours; and with neighbours who come later, and so are moving. */
const COPIES = { anywhere: 2, near: 3, later: 6 };
// Milliseconds.
/** For those in reach to answer the announcement, before the nearest is chosen. */
const ANSWER_TIME = 1_500;
const LATER = 60_000;

export interface Candidate {
  readonly key: string;
  readonly hops: number;
  /** When it was first heard in this run. */
  readonly metAt: number;
}

export class Carriers {
  /** For each letter, since when it has wanted carriers, and when each was asked. */
  readonly #letters = new Map<string, { since: number; asked: Map<string, number> }>();

  constructor(private readonly env: Environment) {}

  isChosen(id: string, key: string): boolean {
    return this.#letters.get(id)?.asked.has(key) ?? false;
  }

  /** The next to be asked, if any. `candidates` are in reach. */
  choose<T extends Candidate>(
    id: string,
    holders: string[],
    candidates: T[],
    isBusy: (it: T) => boolean,
  ): T | undefined {
    const { now } = this.env;
    if (!this.#letters.has(id)) this.#letters.set(id, { since: now, asked: new Map() });
    const { since, asked } = this.#letters.get(id)!;
    const lacking = candidates.filter(({ key }) => !holders.includes(key));
    if (now - since < ANSWER_TIME || lacking.some((it) => asked.has(it.key) && isBusy(it))) {
      return undefined;
    }
    const [next] = lacking.filter(({ key }) => now - (asked.get(key) ?? -Infinity) > LATER).sort((
      a,
      b,
    ) => a.hops - b.hops);
    if (!next) return undefined;
    const most = next.hops > 1
      ? COPIES.anywhere
      : next.metAt - since > LATER
      ? COPIES.later
      : COPIES.near;
    if (holders.length >= most) return undefined;
    asked.set(next.key, now);
    return next;
  }

  keepOnly(ids: Set<string>): void {
    for (const id of this.#letters.keys()) if (!ids.has(id)) this.#letters.delete(id);
  }
}
