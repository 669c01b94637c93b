// Finds the neighbours and shares a budget of checks among their links. It runs for as long as it
// was asked to and no longer, so that a mesh falls silent again whatever becomes of the asker.
import type { Timer } from "../../base/timers.ts";
import { TokenBucket } from "../../base/token_bucket.ts";
import { formatAddress } from "../../ip/address.ts";
import type { Neighbor } from "../neighbor_set.ts";
import type { Uses } from "../parts.ts";
import { rollCall } from "./link_check.ts";

export interface CheckOrder {
  readonly durationMs: number;
  /** Requests a second on one link, at the most. */
  readonly perSecond: number;
  /** Every router around has been asked too, so this one takes only its share of the air. */
  readonly isEveryone?: boolean;
  /** Link addresses of the neighbours that matter most. */
  readonly first?: readonly string[];
}

/** Requests a second: from this router, from a whole cell, and the fewest that are worth a link. */
const BUDGET = { router: 80, cell: 400, link: 6 } as const;
/** The share of the budget that the answers to roll calls may take. */
const ROLL_CALL_SHARE = 1 / 4;
/** A link that is in use or has lost frames gets its turn this many times as often. */
const FAVOUR = 4;

// Milliseconds.
const MAX_DURATION = 10_000;
const ROLL_CALL_INTERVAL = 400;
/** Between the trains to one neighbour, for each that there is. */
const TRAIN_SPACING = 750;
const PRESENT = 10_000;
const LONG_AGO = 60_000;

/** On a link with two families, the same radio is a neighbour twice. */
export function areTwins(a: Neighbor, b: Neighbor): boolean {
  return a === b || (a.link === b.link && a.incarnation !== 0 && a.incarnation === b.incarnation);
}

/** Each group is one radio. */
function twinsAmong(neighbors: Iterable<Neighbor>): Neighbor[][] {
  const key = (it: Neighbor) => it.incarnation ? `${it.link.name} ${it.incarnation}` : it;
  return [...Map.groupBy(neighbors, key).values()];
}

export class LinkChecks {
  readonly #budget = new TokenBucket(BUDGET.router, BUDGET.router / 4);
  #order: CheckOrder = { durationMs: 0, perSecond: 0 };
  #until = -Infinity;
  #calledAt = -Infinity;
  #timer: Timer | undefined;
  /** Those that have had a turn since the last order. */
  readonly #chosen = new Set<Neighbor>();

  constructor(private readonly router: Uses<"neighbors" | "transmitter" | "forwarding">) {}

  start(order: CheckOrder): void {
    const until = this.router.now + Math.min(MAX_DURATION, order.durationMs);
    // A longer order is under way, and only those that this one names are added to it.
    if (until < this.#until && !order.first) return;
    [this.#order, this.#until] = [order, Math.max(until, this.#until)];
    this.#chosen.clear();
    this.#timer?.cancel();
    this.#round();
  }

  /** Newcomers answer a roll call, and are checked from the next round on. */
  #round(): void {
    const { router, router: { now } } = this;
    const { perSecond, isEveryone } = this.#order;
    if (now >= this.#until) return this.#chosen.clear();
    const radios = twinsAmong(router.neighbors);
    const present = radios.filter((it) => it.some(({ lastHeard }) => now - lastHeard < PRESENT));
    // A neighbour may hear many that this router does not.
    const crowd = 1 + Math.max(present.length, ...present.flat().map((it) => it.reach.length));
    const budget = Math.min(BUDGET.router, isEveryone ? BUDGET.cell / crowd : Infinity);

    const spacing = 1000 * present.length / (ROLL_CALL_SHARE * budget);
    const isAffordable = !isEveryone || spacing < this.#order.durationMs;
    if (isAffordable && now - this.#calledAt >= Math.max(ROLL_CALL_INTERVAL, spacing)) {
      this.#calledAt = now;
      router.transmitter.transmit(undefined, [rollCall(Math.floor(router.random() * 0x10000))]);
    }

    const room = Math.max(1, Math.floor(budget / BUDGET.link)) - this.#chosen.size;
    const waiting = radios.filter((twins) => !twins.some((it) => this.#chosen.has(it)));
    const added = this.#ranked(waiting).slice(0, Math.max(0, room));
    for (const neighbor of added) this.#chosen.add(neighbor);
    for (const neighbor of this.#chosen) {
      if (router.neighbors.find(neighbor.link, neighbor.address) !== neighbor) continue;
      const rate = Math.min(perSecond, budget / this.#chosen.size);
      neighbor.monitor.check.run(this.#until, rate, this.#budget);
    }
    // Where no driver gives the rate, a train does. A crowd cannot afford them all at once.
    for (const neighbor of budget === BUDGET.router ? added : []) {
      const isDue = now - neighbor.estimate.knownAt > TRAIN_SPACING * present.length;
      const isWanted = isDue && now - neighbor.lastHeard < PRESENT;
      router.forwarding.measureLink(neighbor, () => isWanted, () => {});
    }
    this.#timer = router.clock.after(ROLL_CALL_INTERVAL / 4, () => this.#round());
  }

  /** One entry for each radio, the most deserving first. */
  #ranked(radios: Neighbor[][]): Neighbor[] {
    const { router: { now } } = this;
    const { first = [] } = this.#order;
    return radios.map((twins) => {
      const heardAt = Math.max(...twins.map(({ lastHeard }) => lastHeard));
      // An address that the neighbour has given up is heard no more.
      const neighbor = twins.filter(({ lastHeard }) => heardAt - lastHeard < PRESENT)
        .reduce((a, b) => b.monitor.check.askedAt > a.monitor.check.askedAt ? b : a);
      const { monitor: { check }, estimate: { signal = 0 } } = neighbor;
      const isFavoured = twins.some((it) => it.estimate.isBusy) || !!check.result?.loss;
      const wait = Math.min(LONG_AGO, now - check.askedAt) * (isFavoured ? FAVOUR : 1);
      const isNamed = twins.some(({ address }) => first.includes(formatAddress(address)));
      return {
        neighbor,
        signal,
        need: isNamed ? 2 * FAVOUR * LONG_AGO : now - heardAt < PRESENT ? wait : -1,
      };
    }).sort((a, b) => b.need - a.need || a.signal - b.signal).map(({ neighbor }) => neighbor);
  }
}
