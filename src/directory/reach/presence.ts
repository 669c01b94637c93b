// Whether each node is here or away, for the events. An idle mesh is silent, so a node that has gone
// without a word is missed only when something is asked of it.
import type { Environment } from "../../base/environment.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";

const CAPACITY = 2048;

// Milliseconds.
/** What a node sent before it went may still arrive for this long. */
const IN_FLIGHT = 1_000;
/** Between two checks, whatever gives cause for them. */
const CHECK_PAUSE = 3_000;

export interface PresenceHost {
  readonly env: Environment;
  changed(fingerprint: string, isHere: boolean): void;
  /** Asks the mesh after these, and calls `heard` or `away`. It never fails. */
  check(fingerprints: string[]): Promise<void>;
}

export class Presence {
  readonly #states: ExpiringMap<string, { isHere: boolean; since: number; misses: number }>;
  readonly #doubted = new Set<string>();
  #isChecking = false;

  constructor(private readonly host: PresenceHost) {
    this.#states = new ExpiringMap(host.env, Infinity, CAPACITY);
  }

  isHere(fingerprint: string): boolean {
    return this.#states.get(fingerprint)?.isHere ?? false;
  }

  /** `note` is called before anyone is told, unless that word is from before the node went. */
  heard(fingerprint: string, note: () => void, time = this.host.env.now): void {
    const known = this.#states.get(fingerprint);
    if (known?.isHere === false && time < known.since) return;
    note();
    this.#states.set(fingerprint, { isHere: true, since: time, misses: 0 });
    if (!known?.isHere) this.host.changed(fingerprint, true);
  }

  away(fingerprint: string, hasLeft = false): void {
    const [known, { now }] = [this.#states.get(fingerprint), this.host.env];
    const since = now + (hasLeft ? IN_FLIGHT : 0);
    this.#states.set(fingerprint, { isHere: false, since, misses: 0 });
    if (known?.isHere) this.host.changed(fingerprint, false);
  }

  /** It has failed to answer something. After `patience` such times in a row, it is checked. */
  missed(fingerprint: string, patience = 1): void {
    const known = this.#states.get(fingerprint);
    if (known && (!known.isHere || ++known.misses < patience)) return;
    this.#doubted.add(fingerprint);
    if (!this.#isChecking) this.#checkAfter(0);
  }

  #checkAfter(delay: number): void {
    this.#isChecking = true;
    this.host.env.after(delay, async () => {
      const doubted = [...this.#doubted].filter((it) => this.#states.get(it)?.misses !== 0);
      this.#doubted.clear();
      this.#isChecking = doubted.length > 0;
      if (!this.#isChecking) return;
      await this.host.check(doubted);
      this.#checkAfter(CHECK_PAUSE);
    });
  }
}
