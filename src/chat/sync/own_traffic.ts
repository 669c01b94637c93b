// Whether this node sends much besides its answers to a file. A sender cannot tell traffic that was
// there before its first chunk from a slow channel, so the nodes that make that traffic tell it.
import type { Environment } from "../../base/environment.ts";

/** Milliseconds. */
const SAMPLE_TIME = 250;
const STALE_TIME = 5_000;
/** Octets a millisecond: more than a voice call, which a file's short queue does not disturb. */
const BUSY_RATE = 64;
/** Of what arrives, the most that its acknowledgements come to. */
const ACK_SHARE = 0.05;

/** Octets of data since the router started. `sent` includes what it has passed on. */
export interface Traffic {
  readonly sent: number;
  readonly received: number;
}

export class OwnTraffic {
  #last: Traffic & { at: number } | undefined;
  #askedAt = -Infinity;
  #isBusy = false;

  constructor(private readonly env: Environment, private readonly read: () => Promise<Traffic>) {}

  /** It samples only while it is being asked, so the answer is that of a moment ago. */
  isBusy(): boolean {
    const { now } = this.env;
    if (now - this.#askedAt > STALE_TIME) [this.#last, this.#isBusy] = [undefined, false];
    if (now - this.#askedAt > SAMPLE_TIME) {
      this.#askedAt = now;
      this.read().then((traffic) => this.#sample(traffic), () => {});
    }
    return this.#isBusy;
  }

  #sample({ sent, received }: Traffic): void {
    const [last, at] = [this.#last, this.env.now];
    this.#last = { sent, received, at };
    if (!last) return;
    const other = sent - last.sent - ACK_SHARE * (received - last.received);
    this.#isBusy = other > BUSY_RATE * (at - last.at);
  }
}
