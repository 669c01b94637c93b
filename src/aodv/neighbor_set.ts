// The Neighbor Set (§4.3, §6.3).
import { doubled } from "../base/backoff.ts";
import { RecentSet } from "../base/recent_set.ts";
import type { Address } from "../ip/address.ts";
import { hostPrefix } from "../ip/prefix.ts";
import { PrefixTable } from "../ip/prefix_table.ts";
import { LinkEstimate } from "./link/estimate.ts";
import { IN_RANGE_TIME } from "./flood/reach.ts";
import { type Link, USUAL_MTU } from "./link/link.ts";
import { LinkQuality } from "./link/link_quality.ts";
import { NextHopMonitor } from "./link/next_hop_monitor.ts";
import { withDelay } from "./link/tunnel_link.ts";
import type { Parameters } from "./parameters.ts";
import type { Uses } from "./parts.ts";
import type { Route } from "./route.ts";

type Context = Uses<
  | "driverFigures"
  | "neighbors"
  | "routes"
  | "transmitter"
  | "forwarding"
  | "incarnation"
  | "budget"
>;

/** "lost" is the draft's removed entry: what was measured of its link is kept for its return. */
export type NeighborState = "heard" | "confirmed" | "blacklisted" | "lost";

export class Neighbor {
  state: NeighborState = "heard";
  /** Changes when the neighbour restarts. 0 until it is known. */
  incarnation = 0;
  mtu = USUAL_MTU;
  /** The largest frame that crosses, where that is less than both ends' MTUs. */
  hiddenMtu: number | undefined;
  answersTrains = false;
  /** The routers that it has heard lately, by incarnation. */
  reach: readonly number[] = [];
  lastHeard = 0;
  /** When data last crossed the link, in either direction. */
  lastData = -Infinity;
  /** The same for a long packet, as of a transfer, in each direction. */
  bulkSentAt = -Infinity;
  bulkReceivedAt = -Infinity;
  blacklistedUntil = 0;
  /** Stays on the blacklist since the link last worked both ways. */
  strikes = 0;
  /** The routes, other than Invalid ones, that have this next hop. */
  readonly routes = new Set<Route>();
  readonly monitor: NextHopMonitor;
  readonly quality: LinkQuality;
  readonly estimate: LinkEstimate;
  /** How often it has promised a hello, or 0. */
  helloInterval = 0;
  #delayed: { roundTrip: number; parameters: Parameters } | undefined;

  constructor(private readonly router: Context, readonly link: Link, readonly address: Address) {
    this.monitor = new NextHopMonitor(router, this);
    this.quality = new LinkQuality(router, this);
    this.estimate = new LinkEstimate(router, this);
  }

  /** The router's parameters, with the waits that this link needs. */
  get parameters(): Parameters {
    const { router: { parameters }, link: { tunnel } } = this;
    if (!tunnel) return parameters;
    const { roundTrip } = tunnel;
    if (this.#delayed?.roundTrip !== roundTrip) {
      this.#delayed = { roundTrip, parameters: withDelay(parameters, roundTrip) };
    }
    return this.#delayed.parameters;
  }

  /** Its link has not been found broken, or one-way. */
  get mayWork(): boolean {
    return this.state === "heard" || this.state === "confirmed";
  }
}

export interface LinkListener {
  /** Told again for each further request that goes unanswered. */
  linkStalled(neighbor: Neighbor): void;
  /** The stall has lasted longer than lost frames explain. */
  linkFailing(neighbor: Neighbor): void;
  linkRestored(neighbor: Neighbor, wasPaused: boolean): void;
  /** Nothing may be routed through the neighbour any more. */
  linkLost(neighbor: Neighbor): void;
}

export class NeighborSet {
  readonly #all = new Set<Neighbor>();
  readonly #byLink = new Map<Link, PrefixTable<Neighbor>>();
  /** Routers that were heard lately, but had yet to show a guard that their packets are new. */
  readonly unproven: RecentSet;
  /** When the newest entry was made. */
  addedAt = -Infinity;

  constructor(private readonly router: Context, readonly listener: LinkListener) {
    const { clock, parameters, sweeper } = router;
    this.unproven = new RecentSet(clock, IN_RANGE_TIME, parameters.maxNeighbors, sweeper);
  }

  get size(): number {
    return this.#all.size;
  }

  [Symbol.iterator](): IterableIterator<Neighbor> {
    return this.#all.values();
  }

  find(link: Link, address: Address): Neighbor | undefined {
    return this.#byLink.get(link)?.exact(address, 0, address.length, address.length * 8);
  }

  /** The entry for the sender of a packet. Undefined if the set is full of next hops. */
  hear(link: Link, address: Address): Neighbor | undefined {
    const known = this.find(link, address);
    const neighbor = known ?? this.#add(link, address.slice());
    if (!neighbor) return undefined;
    const { now } = this.router;
    const isMeeting = !known || now - known.lastHeard > IN_RANGE_TIME;
    neighbor.lastHeard = now;
    if (isMeeting) {
      neighbor.estimate.follow();
      this.router.report({ type: "meeting" });
    }
    this.#endBlacklisting(neighbor);
    if (neighbor.state === "lost") this.#enter(neighbor, "heard");
    return neighbor;
  }

  /** The link works both ways. This also lifts a blacklisting. */
  confirm(neighbor: Neighbor): void {
    if (neighbor.state === "confirmed") return;
    neighbor.strikes = 0;
    this.#enter(neighbor, "confirmed");
    for (const route of neighbor.routes) this.router.routes.confirm(route);
    neighbor.monitor.confirmed();
  }

  /** The neighbour is heard, but does not answer. */
  blacklist(neighbor: Neighbor): void {
    if (neighbor.state === "blacklisted") return;
    const { minBlacklistTime, maxBlacklistTime, rreqWaitTime } = this.router.parameters;
    const stay = doubled(minBlacklistTime, neighbor.strikes++, maxBlacklistTime);
    // §12.1: whatever the settings, the RREQ's retry must find it still on the list.
    neighbor.blacklistedUntil = this.router.now + Math.max(stay, 2 * rreqWaitTime);
    this.#abandon(neighbor, "blacklisted");
  }

  /** A link that worked has broken. */
  lose(neighbor: Neighbor): void {
    this.#abandon(neighbor, "lost");
  }

  /** What a neighbour advertised before it restarted is void, since it has forgotten all of it. */
  noteIncarnation(neighbor: Neighbor, incarnation: number): void {
    const hasRestarted = neighbor.incarnation !== 0 && neighbor.incarnation !== incarnation;
    neighbor.incarnation = incarnation;
    if (!hasRestarted) return;
    neighbor.helloInterval = 0;
    neighbor.reach = [];
    this.#abandon(neighbor, "heard");
  }

  removeAllOn(link: Link): void {
    for (const neighbor of this.#all) if (neighbor.link === link) this.#remove(neighbor);
    this.#byLink.delete(link);
  }

  /** Applies the timeouts, and drops neighbours that are long silent and carry no route. */
  sweep(): void {
    const { now, parameters } = this.router;
    for (const neighbor of this.#all) {
      this.#endBlacklisting(neighbor);
      const isSilent = now - neighbor.lastHeard > parameters.maxSeqnumLifetime;
      if (isSilent && neighbor.routes.size === 0) this.#remove(neighbor);
    }
  }

  #add(link: Link, address: Address): Neighbor | undefined {
    if (this.#all.size >= this.router.parameters.maxNeighbors && !this.#evict()) return undefined;
    const neighbor = new Neighbor(this.router, link, address);
    if (!this.#byLink.has(link)) this.#byLink.set(link, new PrefixTable());
    this.#byLink.get(link)!.set(hostPrefix(address), neighbor);
    this.#all.add(neighbor);
    this.addedAt = this.router.now;
    this.router.sweeper.watch(this);
    this.router.report({ type: "neighbor", neighbor });
    return neighbor;
  }

  #evict(): boolean {
    for (const neighbor of this.#all) {
      if (neighbor.state === "confirmed" && neighbor.routes.size > 0) continue;
      this.#remove(neighbor);
      return true;
    }
    return false;
  }

  #remove(neighbor: Neighbor): void {
    this.lose(neighbor);
    this.#all.delete(neighbor);
    this.#byLink.get(neighbor.link)?.delete(hostPrefix(neighbor.address));
  }

  #endBlacklisting(neighbor: Neighbor): void {
    if (neighbor.state === "blacklisted" && neighbor.blacklistedUntil <= this.router.now) {
      this.#enter(neighbor, "heard");
    }
  }

  /** Stops routing through a neighbour (§6.10.1), and says so (§6.10.2). */
  #abandon(neighbor: Neighbor, state: NeighborState): void {
    this.#enter(neighbor, state);
    const { isAnswered } = neighbor.monitor;
    neighbor.monitor.reset();
    neighbor.quality.broken();
    this.listener.linkLost(neighbor);
    this.router.forwarding.linkBroken(neighbor, isAnswered);
  }

  #enter(neighbor: Neighbor, state: NeighborState): void {
    if (neighbor.state === state) return;
    neighbor.state = state;
    this.router.report({ type: "neighbor", neighbor });
  }
}
