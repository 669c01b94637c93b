import { setTimeout as sleep } from "node:timers/promises";
import type { Address } from "../ip/address.ts";
import { keyOf } from "../ip/bytes.ts";

/** With more askers than this at one time, one flood serves them all. */
const MAX_ASKERS = 32;

/** Answers each router that asks, once, and after a delay of its own. */
export class Answers {
  readonly #waiting = new Set<string>();

  /**
   * `answer` gets undefined for everyone. `delay` gives milliseconds for a random share from 0 to 1.
   * It may grow during the wait, as more nodes turn out to be there.
   */
  constructor(
    private readonly answer: (asker: Address | undefined) => unknown,
    private readonly delay: (share: number, waited: number) => number,
  ) {}

  async asked(by: Address): Promise<void> {
    const [waiting, key] = [this.#waiting, keyOf(by)];
    if (waiting.has(key) || waiting.size > MAX_ASKERS) return;
    waiting.add(key);
    const [start, share] = [performance.now(), Math.random()];
    for (let waited = 0, delay; (delay = this.delay(share, waited)) > waited;) {
      await sleep(delay - waited, undefined, { ref: false });
      waited = performance.now() - start;
    }
    const isForAll = waiting.size > MAX_ASKERS;
    if (!waiting.delete(key)) return;
    if (isForAll) waiting.clear();
    await this.answer(isForAll ? undefined : by);
  }
}
