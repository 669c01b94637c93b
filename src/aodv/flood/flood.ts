// How anything is flooded: a RREQ, a payload for every router, or an extension's search.
import type { Address } from "../../ip/address.ts";
import { keyOf } from "../../ip/bytes.ts";
import type { Message } from "../../rfc5444/types.ts";
import { areAllReached } from "./reach.ts";
import type { Neighbor } from "../neighbor_set.ts";
import type { Uses } from "../parts.ts";

export type FloodContext = Uses<"links" | "neighbors" | "transmitter" | "budget">;

const MAX_SENDERS = 16;
/** Among many floods, a router forwards one this often in any case, so that its neighbours list it. */
const LONGEST_QUIET = 1_000;

/** One flood, as it passes this router. */
export class Flood {
  #senders: Neighbor[] = [];
  #pending: (() => Message[]) | undefined;

  constructor(private readonly router: FloodContext, private readonly originator: Address) {}

  /** Whether it is waiting to be forwarded. */
  get isPending(): boolean {
    return this.#pending !== undefined;
  }

  /** Whether enough others have been heard sending it, who reach all that this router knows of. */
  get isCovered(): boolean {
    const { now, links, budget, transmitter, parameters: { floodSuppression } } = this.router;
    const isEnough = budget.isHeavy
      ? now - transmitter.multicastAt < LONGEST_QUIET
      : this.#senders.length >= floodSuppression;
    // What was heard on one interface says nothing of another.
    return floodSuppression > 0 && isEnough && links.size === 1 &&
      areAllReached(this.router, this.#senders);
  }

  heardFrom(neighbor: Neighbor): void {
    const senders = this.#senders;
    // A neighbour on a link with two families is heard twice, but has one incarnation.
    const at = senders.findIndex((it) =>
      it === neighbor || (it.incarnation !== 0 && it.incarnation === neighbor.incarnation)
    );
    if (at >= 0 && neighbor.reach.length > 0) senders[at] = neighbor;
    const most = Math.max(MAX_SENDERS, this.router.parameters.floodSuppression);
    if (at < 0 && senders.length < most) senders.push(neighbor);
  }

  forgetSenders(): void {
    this.#senders = [];
  }

  /**
   * Forwards it after a jitter (RFC 5148). `build` is called when its turn comes, and may give
   * nothing. A better copy that arrives meanwhile goes in place of the first. The longest `jitter`
   * may grow meanwhile, as the copies show how many neighbours there are.
   */
  forward(
    priority: number,
    build: () => Message[],
    { jitter = () => this.router.parameters.maxJitter, isSpaced = false } = {},
  ): void {
    const { router, isPending } = this;
    this.#pending = build;
    if (isPending) return;
    const [start, share] = [router.now, router.random()];
    const due = () => Math.max(start + share * jitter(), router.transmitter.floodsDueAt);
    const whenDue = () => {
      const at = due();
      if (at > router.now) return void router.clock.at(at, whenDue);
      router.transmitter.enqueue({
        priority,
        to: undefined,
        isSpaced,
        origin: keyOf(this.originator),
        build: () => this.#takePending()(),
        dropped: () => this.#takePending(),
      });
    };
    router.clock.at(due(), whenDue);
  }

  /** What waits to be forwarded is not sent. */
  cancel(): void {
    this.#pending &&= () => [];
  }

  #takePending(): () => Message[] {
    const pending = this.#pending!;
    this.#pending = undefined;
    return pending;
  }
}

/** Numbers a router's own floods, in 16 bits. */
export class FloodCounter {
  #count: number | undefined;

  constructor(private readonly router: Pick<Uses, "random">) {}

  next(): number {
    // Not from 0, or the first floods after a restart would pass for duplicates.
    this.#count ??= Math.floor(this.router.random() * 0x10000);
    return this.#count = (this.#count + 1) & 0xffff;
  }
}
