// Notices that data goes to a neighbour and nothing comes back.
import type { Timer } from "../../base/timers.ts";
import type { Neighbor } from "../neighbor_set.ts";
import type { Uses } from "../parts.ts";

/**
 * Every exchange has a last packet. One that follows the neighbour's own data within this many
 * milliseconds goes into a link that has just worked, and is not worth a probe by itself.
 */
const LAST_WORD = 100;
/** Between packets this far apart, a new timer for each costs less than waking in vain. */
const SPARSE = 50;

export class SilenceWatch {
  #since = Infinity;
  /** Whether the one unanswered packet may be the last of an exchange. */
  #mayBeLast = false;
  #isSparse = false;
  #heardAt = -Infinity;
  #sentAt = -Infinity;
  /** How long its answers have lately taken. It rises at once, and falls by degrees. */
  #usual = 0;
  #timer: Timer | undefined;

  constructor(
    private readonly router: Uses<"budget">,
    private readonly neighbor: Neighbor,
    private readonly tooLong: () => void,
  ) {}

  /** Since when data has gone to the neighbour with nothing coming back, or Infinity. */
  get since(): number {
    const { router: { now }, neighbor: { parameters } } = this;
    return this.#mayBeLast && now - this.#since > parameters.probeDelay ? Infinity : this.#since;
  }

  /** Called for each data packet that goes to the neighbour. */
  sent(): void {
    const { now, budget } = this.router;
    const { activeInterval, probeDelay } = this.neighbor.parameters;
    const isFirst = this.since === Infinity;
    if (!isFirst && !this.#mayBeLast) return;
    if (isFirst) this.#since = now;
    // What an earlier flow was like says nothing of this one.
    if (isFirst && now - this.#sentAt > activeInterval) {
      // One that has forwarded none of the floods has most likely left.
      const isMissed = budget.isHeavy && now - this.neighbor.lastHeard > activeInterval;
      this.#usual = isMissed ? 0 : probeDelay / 4;
    }
    this.#isSparse = now - this.#sentAt > SPARSE;
    this.#sentAt = now;
    this.#mayBeLast = isFirst && now - this.#heardAt < LAST_WORD;
    if (!this.#timer) this.#watch();
  }

  /** Data has come back. */
  answered(): void {
    this.#heardAt = this.router.now;
    this.#learn();
  }

  /** The link works, though no data has come back. The flow may well be one-way. */
  proven(): void {
    if (this.router.now >= this.#due) this.#learn();
    this.stop();
  }

  /** The next packet starts the watch again. */
  stop(): void {
    this.#since = Infinity;
    if (!this.#isSparse) return;
    this.#timer?.cancel();
    this.#timer = undefined;
  }

  #learn(): void {
    const { since } = this;
    if (since === Infinity) return;
    const time = Math.min(this.router.now - since, this.neighbor.parameters.probeDelay);
    this.#usual = Math.max(time, this.#usual + (time - this.#usual) / 8);
    this.stop();
  }

  get #due(): number {
    const { budget } = this.router;
    const { minProbeDelay, probeDelay } = this.neighbor.parameters;
    if (this.#mayBeLast) return Infinity;
    const wait = Math.min(probeDelay, Math.max(minProbeDelay, 2 * this.#usual));
    const excusedUntil = Math.min(
      this.#since + budget.delay,
      budget.presentUntil(this.neighbor),
    );
    return Math.max(this.#since + wait, excusedUntil);
  }

  /** On a busy link, answers do not cancel the timer, so it costs few timers. */
  #watch(): void {
    const { clock } = this.router;
    const due = this.#due;
    this.#timer = undefined;
    if (due <= clock.now) this.tooLong();
    else if (due < Infinity) this.#timer = clock.at(due, () => this.#watch());
  }
}
