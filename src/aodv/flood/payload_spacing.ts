// The directory's long payloads go one at a time, since a whole cell sends its cards when it starts.
import { ControlQueue, type Transmission } from "../control_queue.ts";
import type { Uses } from "../parts.ts";

/** Milliseconds between a router's turns on idle air, and what each budget of load adds. */
const INTERVAL = { least: 80, each: 150 } as const;

export class PayloadSpacing {
  readonly #waiting: ControlQueue;
  #isResting = false;

  constructor(private readonly router: Uses<"budget" | "transmitter">) {
    this.#waiting = new ControlQueue(router);
  }

  add(transmission: Transmission): void {
    this.#waiting.add(transmission);
    if (this.#isResting) return;
    if (this.router.budget.isHeavy) this.#rest();
    else this.#takeTurn();
  }

  /** Until a moment in the second half of the interval (RFC 6206 §4.2), which follows the load. */
  #rest(since = this.router.now, share = (1 + this.router.random()) / 2): void {
    const { now, clock, budget } = this.router;
    // A cell's one way out has everyone's cards to pass on, so a long queue gets more turns.
    const load = budget.load / Math.sqrt(this.#waiting.size || 1);
    const due = since + share * (INTERVAL.least + INTERVAL.each * load);
    this.#isResting = due > now;
    if (this.#isResting) {
      clock.at(Math.min(due, now + INTERVAL.least), () => this.#rest(since, share));
    } else this.#takeTurn();
  }

  #takeTurn(): void {
    while (this.#waiting.size > 0 && !this.#isResting) {
      const { priority, origin, build } = this.#waiting.takeNext();
      const messages = build();
      this.router.transmitter.enqueue({ priority, origin, to: undefined, build: () => messages });
      if (messages.length > 0) this.#rest();
    }
  }
}
