// Paces the RREQs for addresses that nobody is known to have. A program that tries a whole subnet
// would otherwise fill the air, and every router's control queue, with floods that nobody answers.
import type { Timer } from "../../base/timers.ts";
import { TokenBucket } from "../../base/token_bucket.ts";
import type { Uses } from "../parts.ts";

/** The share of the control traffic limit that such RREQs may take. */
const SHARE = 1 / 5;
/** Each RREQ that a search has sent puts it behind those that are up to this much older. */
const SETBACK = 1_000;

export class PacedSearch {
  sent = 0;

  constructor(readonly startedAt: number) {}

  /** The newest goes first, so that what a user asks for during a sweep does not wait for it. */
  get rank(): number {
    return this.startedAt - this.sent * SETBACK;
  }
}

export class SearchPacer {
  readonly #limit: TokenBucket;
  readonly #waiting = new Map<PacedSearch, () => void>();
  #timer: Timer | undefined;

  constructor(private readonly router: Uses) {
    const { controlTrafficLimit, controlTrafficBurst } = router.parameters;
    this.#limit = new TokenBucket(SHARE * controlTrafficLimit, Math.ceil(controlTrafficBurst / 2));
  }

  /** Calls `send` in its turn, in place of any earlier one of this search that still waits. */
  submit(search: PacedSearch, send: () => void): void {
    this.#waiting.set(search, send);
    this.#release();
  }

  /** A search that has found its target was no waste, so it does not count against the limit. */
  end(search: PacedSearch, isFound: boolean): void {
    this.#waiting.delete(search);
    if (!isFound || search.sent === 0) return;
    this.#limit.refund();
    this.#release();
  }

  #release(): void {
    const { clock } = this.router;
    while (this.#waiting.size > 0 && this.#limit.take(clock.now)) {
      const [search, send] = this.#waiting.entries().reduce((a, b) =>
        b[0].rank > a[0].rank ? b : a
      );
      this.#waiting.delete(search);
      search.sent++;
      send();
    }
    this.#timer?.cancel();
    if (this.#waiting.size > 0) this.#timer = clock.at(this.#limit.readyAt, () => this.#release());
  }
}
