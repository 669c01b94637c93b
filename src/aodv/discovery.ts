// Route discovery, retries and hold-down (§6.6).
import { doubled } from "../base/backoff.ts";
import { RecentSet } from "../base/recent_set.ts";
import { TokenBucket } from "../base/token_bucket.ts";
import type { Address } from "../ip/address.ts";
import { keyOf } from "../ip/bytes.ts";
import { contains, isHost } from "../ip/prefix.ts";
import { LINK_QUALITY } from "./link/link_cost.ts";
import { TUNNEL_SEARCH_TIME } from "./link/tunnel_link.ts";
import { HOP_COUNT } from "./metrics.ts";
import { MESSAGE_TLV } from "./numbers.ts";
import { ringsFor } from "./options/expanding_ring.ts";
import { EARLY_ATTEMPTS } from "./parameters.ts";
import type { Uses } from "./parts.ts";
import { type Attempt, Retry } from "./retry.ts";
import type { Route } from "./route.ts";
import type { RouterClient } from "./router_clients.ts";
import { generateRreq, type Request, type RequestContext } from "./rreq.ts";
import { PacedSearch, SearchPacer } from "./flood/search_pacer.ts";

type Context = RequestContext & Uses<"coverage" | "metrics" | "forwarding" | "budget">;

const MAX_RESTARTS = 3;
/** Among many floods, a search that follows another within the interval waits up to this long. */
const TURN = { interval: 1_500, wait: 300 } as const;
/** How often a destination that has been lost is asked for, while packets for it keep coming. */
const RETURN_POLL = 900;
/** For how long an address that has been heard from counts as one that somebody has. */
const HEARD_TIME = 3_600_000;

interface Discovery {
  readonly target: Address;
  readonly client: RouterClient;
  /** Only relayed packets or ICMP errors wait for it, so it gives up sooner. */
  isRepair: boolean;
  /** It makes one attempt, for a lost destination in hold-down. */
  readonly isPoll: boolean;
  readonly retry: Retry;
  /** How often it has been started over. */
  restarts: number;
  /** Set if nobody is known to have the address. */
  readonly paced: PacedSearch | undefined;
}

export class Discoveries {
  readonly #running = new Map<string, Discovery>();
  #retriedAt = -Infinity;
  #attemptedAt = -Infinity;
  readonly heldDown: RecentSet;
  readonly #heard: RecentSet;
  readonly #pacer: SearchPacer;
  /** The lost destinations that were asked for a moment ago. */
  readonly #polled: RecentSet;
  readonly #pollLimit = new TokenBucket(3, 3);

  constructor(private readonly router: Context) {
    const { rreqHolddownTime, maxRouteErrors } = router.parameters;
    this.heldDown = new RecentSet(router.clock, rreqHolddownTime, maxRouteErrors, router.sweeper);
    this.#heard = new RecentSet(router.clock, HEARD_TIME, maxRouteErrors);
    this.#polled = new RecentSet(router.clock, RETURN_POLL, maxRouteErrors, router.sweeper);
    this.#pacer = new SearchPacer(router);
  }

  get size(): number {
    return this.#running.size;
  }

  /** Whether any address is being sought, or has lately been sought in vain. */
  get areAnyMissing(): boolean {
    return this.#running.size + this.heldDown.size > 0;
  }

  /**
   * Makes sure that a route to `target` is being sought. The forwarding plane hears how it ends.
   * False during hold-down, and when too many discoveries are running.
   */
  seek(target: Address, client: RouterClient, isRepair: boolean): boolean {
    const { router } = this;
    const key = keyOf(target);
    const running = this.#running.get(key);
    if (running) {
      running.isRepair &&= isRepair;
      return true;
    }
    const unconfirmed = router.routes.longest(
      target,
      (route) => route.stateAt(router.now) === "unconfirmed" && (isRepair || !route.isOverheard),
    );
    const isPoll = this.heldDown.has(key) && !unconfirmed;
    if (isPoll && (isRepair || !this.#mayPoll(target))) return false;
    if (!this.#makeRoom(isRepair)) return false;

    const isKnown = this.#heard.has(key) || router.routes.longest(target, () => true);
    const paced = isKnown ? undefined : new PacedSearch(router.now);
    const retry = new Retry(router, isPoll ? [] : ringsFor(router, target));
    const discovery: Discovery = { target, client, isRepair, isPoll, retry, restarts: 0, paced };
    this.#running.set(key, discovery);
    if (unconfirmed) {
      // One probe may do the work of a flood.
      unconfirmed.nextHop.monitor.probe();
      retry.after(router.parameters.rrepAckSentTimeout, () => this.#attempt(discovery));
    } else {
      // Every flood gives everyone a route to its origin, and the target's own may come meanwhile.
      const hasHadTurn = !isRepair && router.now - this.#attemptedAt < TURN.interval;
      this.#attemptAfterLoad(discovery, hasHadTurn ? TURN.wait : 0);
    }
    return true;
  }

  /** The mesh has changed, so what failed a moment ago may succeed now. */
  retryAll(): void {
    const { now, parameters: { rreqWaitTime } } = this.router;
    if (now - this.#retriedAt < 2 * rreqWaitTime) return;
    this.#retriedAt = now;
    this.heldDown.clear();
    for (const discovery of this.#running.values()) this.#startOver(discovery);
  }

  /** Something has come from this address, so a search for it that went unanswered may now succeed. */
  heardFrom(source: Address): void {
    const key = keyOf(source);
    const running = this.#running.get(key);
    this.#heard.set(key, true);
    this.heldDown.delete(key);
    // Only once the waits are long. Otherwise a stream of packets would use up the restarts at once.
    if (running && running.retry.count > EARLY_ATTEMPTS) this.#startOver(running);
  }

  /** Ends the discoveries that a route answers, once it is valid (§6.7.2, step 9). */
  routeChanged(route: Route): void {
    const { router } = this;
    const state = route.stateAt(router.now);
    if (this.#running.size === 0 || state === "invalid") return;
    const { prefix } = route;
    const candidates = isHost(prefix)
      ? [this.#running.get(keyOf(prefix.address))]
      : [...this.#running.values()];
    for (const discovery of candidates) {
      if (!discovery || !contains(prefix, discovery.target)) continue;
      if (!router.coverage.includes(prefix, discovery.target)) continue;
      if (route.isOverheard && !discovery.isRepair) continue;
      if (state === "unconfirmed") route.nextHop.monitor.probe();
      else this.#end(discovery, "found");
    }
  }

  #makeRoom(isRepair: boolean): boolean {
    const { maxDiscoveries } = this.router.parameters;
    // Repairs get half the table at most, which leaves room for this host's own packets.
    if (isRepair) return this.#running.size < maxDiscoveries / 2;
    if (this.#running.size < maxDiscoveries) return true;
    const oldest = this.#running.values().find(({ paced }) => paced);
    if (oldest) this.#end(oldest, "failed");
    return oldest !== undefined;
  }

  #startOver(discovery: Discovery): void {
    // Restarts are limited, so that every discovery ends.
    if (discovery.retry.count < 2 || discovery.restarts++ >= MAX_RESTARTS) return;
    discovery.retry.rewind(1);
    this.#attempt(discovery);
  }

  #attempt(discovery: Discovery): void {
    const { router } = this;
    const { target, client, isRepair, retry, paced } = discovery;
    const { repairAttempts, discoveryAttemptsMax, maxJitter } = router.parameters;
    const limit = discovery.isPoll ? 1 : isRepair ? repairAttempts : discoveryAttemptsMax;
    const attempt = retry.next(limit);
    if (!attempt) return this.#end(discovery, "failed");
    this.#attemptedAt = router.now;
    router.report({ type: "discovery", target, state: "searching", attempts: attempt.number + 1 });
    const request = { client, target, hopLimit: attempt.hopLimit, ...this.#tactics(attempt) };
    const isWanted = () => this.#running.get(keyOf(target)) === discovery;
    const generate = () => generateRreq(router, request, isWanted);
    const send = paced ? () => isWanted() && this.#pacer.submit(paced, generate) : generate;
    // Routers whose RREQs collided would retry in step (RFC 5148 §5.2).
    const spread = doubled(maxJitter + router.budget.delay, attempt.number, attempt.wait / 2);
    if (attempt.number === 0) send();
    else router.clock.after(router.random() * spread, send);
    // A repair or a poll would otherwise give up while the answer is in a tunnel.
    const isLast = attempt.number + 1 === limit;
    const wasFar = isLast && router.routes.longest(target, ({ isFar }) => isFar);
    this.#await(discovery, Math.max(attempt.wait, wasFar ? TUNNEL_SEARCH_TIME : 0));
  }

  /** Among many floods, what would end the search may only be late. */
  #attemptAfterLoad(discovery: Discovery, longest = Infinity): void {
    const delay = Math.min(longest, this.router.budget.delay);
    if (delay > 0) discovery.retry.after(delay, () => this.#attempt(discovery));
    else this.#attempt(discovery);
  }

  /** A long wait is spent in steps, at each of which a lost destination is asked for. */
  #await(discovery: Discovery, time: number): void {
    const { target, client, retry, paced } = discovery;
    if (paced || time < 1.5 * RETURN_POLL) {
      return retry.after(time, () => this.#attemptAfterLoad(discovery));
    }
    retry.after(RETURN_POLL, () => {
      if (!discovery.isRepair && this.#mayPoll(target)) {
        const flags = [MESSAGE_TLV.destOnly, MESSAGE_TLV.mayThin];
        const hopLimit = this.router.parameters.maxHopcount;
        generateRreq(this.router, { client, target, metric: HOP_COUNT, hopLimit, flags });
      }
      this.#await(discovery, time - RETURN_POLL);
    });
  }

  /**
   * A relay that comes back into range does not know that it was away, and an idle mesh is silent.
   * So only asking can resume a flow, and backing off would leave it dead for many seconds.
   */
  #mayPoll(target: Address): boolean {
    const { routes, now } = this.router;
    const isLost = routes.longest(target, () => true) !== undefined;
    return isLost && this.#polled.add(keyOf(target)) && this.#pollLimit.take(now);
  }

  #tactics({ number, isEarly }: Attempt): Pick<Request, "metric" | "flags"> {
    const { metric, destinationOnly, floodSuppression } = this.router.parameters;
    const byQuality = isEarly && metric === "link_quality" &&
      this.router.metrics.get(LINK_QUALITY.type);
    return {
      metric: byQuality ? LINK_QUALITY : HOP_COUNT,
      flags: [
        ...destinationOnly || number > 0 ? [MESSAGE_TLV.destOnly] : [],
        ...isEarly && floodSuppression > 0 ? [MESSAGE_TLV.mayThin] : [],
      ],
    };
  }

  #end(discovery: Discovery, state: "found" | "failed"): void {
    const { router } = this;
    const { target, retry, isRepair, paced } = discovery;
    const key = keyOf(target);
    retry.stop();
    this.#running.delete(key);
    if (paced) this.#pacer.end(paced, state === "found");
    router.report({ type: "discovery", target, state, attempts: retry.count });
    if (state === "found") {
      this.heldDown.delete(key);
      return router.forwarding.routeFound(target);
    }
    router.counters.discoveriesFailed++;
    // An address whose turn never came may well exist.
    if (!isRepair && paced?.sent !== 0) this.heldDown.set(key, true);
    router.forwarding.discoveryFailed(target);
  }
}
