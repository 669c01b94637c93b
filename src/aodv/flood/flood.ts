// How anything is flooded: a RREQ, a payload for every router, or an extension's search.
import type { Address } from "../../ip/address.ts";
import { keyOf } from "../../ip/bytes.ts";
import type { Message } from "../../rfc5444/types.ts";
import type { Link } from "../link/link.ts";
import type { Neighbor } from "../neighbor_set.ts";
import type { Uses } from "../parts.ts";

export type FloodContext = Uses<"links" | "transmitter">;

const MAX_SENDERS = 16;

/** One flood, as it passes this router. */
export class Flood {
  /** Whether it may be left out where it would reach nobody new. */
  mayThin = false;
  #senders: Neighbor[] = [];
  #pending: (() => Message[]) | undefined;

  constructor(
    private readonly router: FloodContext,
    private readonly originator: Address,
    private readonly isPayload = false,
  ) {}

  /** Whether it is waiting to be forwarded. */
  get isPending(): boolean {
    return this.#pending !== undefined;
  }

  /** The interfaces on which it has yet to be sent. */
  get links(): Link[] {
    const { links, transmitter } = this.router;
    return [...links].filter((link) =>
      !this.mayThin || !transmitter.reachOn(link).isCoveredBy(this.#senders, this.isPayload)
    );
  }

  heardFrom(neighbor: Neighbor): void {
    const senders = this.#senders;
    // A neighbour on a link with two families is heard twice, but has one incarnation.
    const { link, incarnation } = neighbor;
    const at = senders.findIndex((it) =>
      it === neighbor || (it.link === link && incarnation !== 0 && it.incarnation === incarnation)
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
    { jitter = () => this.router.parameters.maxJitter, isSpaced = false, ended = () => {} } = {},
  ): void {
    const { router, isPending } = this;
    this.#pending = build;
    if (isPending) return;
    const [start, share] = [router.now, router.random()];
    const due = () => Math.max(start + share * jitter(), router.transmitter.floodsDueAt);
    const end = () => {
      this.#pending = undefined;
      ended();
    };
    const whenDue = () => {
      const at = due();
      if (at > router.now) return void router.clock.at(at, whenDue);
      router.transmitter.enqueue({
        priority,
        to: undefined,
        isSpaced,
        origin: keyOf(this.originator),
        build: () => {
          const messages = this.#build();
          end();
          return messages;
        },
        dropped: end,
      });
    };
    router.clock.at(due(), whenDue);
  }

  #build(): Message[] {
    const { links } = this;
    const messages = links.length > 0 ? this.#pending!() : [];
    for (const message of messages) this.router.transmitter.onlyOn.set(message, links);
    return messages;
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
