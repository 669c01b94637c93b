// The Local Route Set (§4.5) and its maintenance (§6.10). It is also the forwarding table.
import type { Address } from "../ip/address.ts";
import { PrefixTable } from "../ip/prefix_table.ts";
import { acceptedCostOf } from "./link/link_cost.ts";
import type { Advertisement, RouteKey } from "./messages.ts";
import type { Neighbor } from "./neighbor_set.ts";
import type { Uses } from "./parts.ts";
import { Route } from "./route.ts";
import { areClose, UNKNOWN } from "./seq_num.ts";

type Context = Uses<"coverage" | "metrics" | "incarnation">;

/** How many of the oldest entries a full set looks at for one to give up. */
const EVICTION_SCAN = 32;
/** The least time between new incarnations for the sake of room, as each breaks every relayed flow. */
const PURGE_INTERVAL = 5_000;
/** In place of an issuer. */
const ANY_GATEWAY = -1;

export interface RouteSetListener {
  routeChanged(route: Route): void;
  /** Voids every route that neighbours have through this router. */
  reincarnate(): void;
}

export class LocalRouteSet {
  /** A prefix has a route for each metric type and SeqNoRtr. */
  readonly #table = new PrefixTable<Route[]>();
  readonly #all = new Set<Route>();
  /** For each route that neighbours were told of, the incarnation in which that last happened. */
  readonly #advertisedIn = new WeakMap<Route, number>();
  #nextPurge = -Infinity;

  constructor(private readonly router: Context, private readonly listener: RouteSetListener) {}

  get size(): number {
    return this.#all.size;
  }

  [Symbol.iterator](): IterableIterator<Route> {
    return this.#all.values();
  }

  find({ prefix, metricType, issuer }: RouteKey): Route | undefined {
    const { address, length } = prefix;
    const route = this.exact(address, 0, address.length, length, metricType, issuer);
    if (route) this.#age(route);
    return route;
  }

  /** The route that a data frame names, for the address at `bytes[at]`. */
  exact(
    bytes: Uint8Array,
    at: number,
    size: number,
    length: number,
    metricType: number,
    issuer: number,
  ): Route | undefined {
    const routes = this.#table.exact(bytes, at, size, length);
    if (!routes) return undefined;
    for (let index = 0; index < routes.length; index++) {
      const route = routes[index];
      if (route.metricType === metricType && route.issuer === issuer) return route;
    }
    return undefined;
  }

  /** The valid ordinary route with the longest prefix. A mesh router's beats any gateway's. */
  best(bytes: Uint8Array, at = 0, size = bytes.length): Route | undefined {
    const { coverage } = this.router;
    const internal = this.#table.longest(bytes, at, size, this.#bestInternal);
    if (internal && coverage.includes(internal.prefix, bytes, at, size)) return internal;
    const external = this.#table.longest(bytes, at, size, this.#bestExternal);
    return external && coverage.includes(external.prefix, bytes, at, size) ? external : undefined;
  }

  /** The same among the routes to one gateway. */
  bestBy(issuer: number, bytes: Uint8Array, at = 0, size = bytes.length): Route | undefined {
    this.#issuer = issuer;
    const route = this.#table.longest(bytes, at, size, this.#bestByIssuer);
    return route && this.router.coverage.includes(route.prefix, bytes, at, size)
      ? route
      : undefined;
  }

  /** The best route by each gateway that has one. */
  byEachGateway(address: Address): Route[] {
    const issuers = new Set<number>();
    this.#table.longest(address, 0, address.length, (routes) => {
      for (const { issuer } of routes) if (issuer !== 0) issuers.add(issuer);
    });
    return [...issuers].flatMap((issuer) => this.bestBy(issuer, address) ?? []);
  }

  // These are made once, since they serve every packet.
  #issuer = 0;
  readonly #bestInternal = (routes: Route[]) => this.#bestOf(routes, 0);
  readonly #bestExternal = (routes: Route[]) => this.#bestOf(routes, ANY_GATEWAY);
  readonly #bestByIssuer = (routes: Route[]) => this.#bestOf(routes, this.#issuer);

  #bestOf(routes: Route[], issuer: number): Route | undefined {
    const { now } = this.router;
    let best: Route | undefined;
    for (let index = 0; index < routes.length; index++) {
      const route = routes[index];
      if (issuer === ANY_GATEWAY ? route.issuer === 0 : route.issuer !== issuer) continue;
      if (!route.isValidAt(now) || route.isReserved) continue;
      if (!best || route.isPreferredTo(best, now)) best = route;
    }
    return best;
  }

  /** The route with the longest prefix, in any state, that passes a test. */
  longest(address: Address, test: (route: Route) => boolean): Route | undefined {
    const route = this.#table.longest(address, 0, address.length, (routes) => routes.find(test));
    return route && this.router.coverage.includes(route.prefix, address) ? route : undefined;
  }

  /** Applies a route update (§6.7.2). Undefined if the set has no room for a new entry. */
  update(advertised: Advertisement, cost: number, nextHop: Neighbor): Route | undefined {
    const { now, parameters } = this.router;
    const route = this.find(advertised) ?? this.add(advertised, nextHop);
    if (!route) return undefined;
    route.acceptedCost = acceptedCostOf(route, nextHop, now);
    route.nextHop.routes.delete(route);
    route.nextHop = nextHop;
    nextHop.routes.add(route);
    route.seqNoRtr = advertised.seqNoRtr;
    this.renumber(route, advertised.seqNum);
    route.metric = cost;
    route.isFar = advertised.isFar === true || nextHop.link.tunnel !== undefined;
    route.isOverheard = advertised.isOverheard === true;
    route.lastUsed = now;
    route.expiresAt = now + (advertised.validity ?? Infinity);
    const unusedUntil = now + parameters.activeInterval + parameters.maxIdletime;
    route.validUntil = Math.min(route.expiresAt, unusedUntil);
    route.isConfirmed = nextHop.state === "confirmed";
    this.#changed(route);
    return route;
  }

  /** Makes an Invalid entry. Undefined if the set has no room. */
  add(key: RouteKey, nextHop: Neighbor): Route | undefined {
    if (this.#all.size >= this.router.parameters.maxRoutes && !this.#evict()) {
      this.router.counters.droppedTableFull++;
      return undefined;
    }
    const route = new Route(key, nextHop, !this.router.metrics.get(key.metricType));
    route.lastUsed = route.lastSeqNumUpdate = this.router.now;
    this.#table.set(key.prefix, [...this.#table.get(key.prefix) ?? [], route]);
    this.#all.add(route);
    this.router.sweeper.watch(this);
    return route;
  }

  renumber(route: Route, seqNum: number): void {
    // After a long leap, the neighbours' numbers may no longer compare as older than this one.
    const isLeap = route.seqNum !== UNKNOWN && !areClose(route.seqNum, seqNum);
    if (isLeap && this.#isReliedOn(route)) this.listener.reincarnate();
    route.seqNum = seqNum;
    route.lastSeqNumUpdate = this.router.now;
  }

  /** What a message may say of a stored route. Neighbours may route through it from now on. */
  advertise(route: Route): Advertisement {
    const { now, incarnation } = this.router;
    const { prefix, metricType, issuer, seqNoRtr, seqNum, metric, validUntil } = route;
    this.#advertisedIn.set(route, incarnation);
    return { prefix, metricType, issuer, seqNoRtr, seqNum, metric, validity: validUntil - now };
  }

  confirm(route: Route): void {
    if (route.stateAt(this.router.now) !== "unconfirmed") return;
    route.isConfirmed = true;
    this.#changed(route);
  }

  /** Called for each packet that the route carries (§6.4). */
  use(route: Route): void {
    const { now, parameters } = this.router;
    route.lastUsed = now;
    route.activeUntil = now + parameters.activeInterval;
    route.validUntil = Math.min(route.expiresAt, route.activeUntil + parameters.maxIdletime);
  }

  /** The entry keeps its number and metric, which still guard against loops. */
  invalidate(route: Route): void {
    if (!route.nextHop.routes.delete(route)) return;
    route.validUntil = route.activeUntil = -Infinity;
    this.#changed(route);
  }

  /** Applies the timeouts of §6.10.1. */
  sweep(): void {
    const { now } = this.router;
    for (const route of this.#all) {
      this.#age(route);
      if (route.stateAt(now) === "invalid") this.invalidate(route);
      if (route.seqNum === UNKNOWN && !route.isValidAt(now)) this.#expunge(route);
    }
  }

  #age(route: Route): void {
    const { now, parameters } = this.router;
    if (now - route.lastSeqNumUpdate >= parameters.maxSeqnumLifetime) route.seqNum = UNKNOWN;
  }

  #changed(route: Route): void {
    this.router.report({ type: "route", route });
    this.listener.routeChanged(route);
  }

  /**
   * While neighbours may route through an entry, its number must not be forgotten: an older
   * advertisement would be accepted, perhaps from one of them. A new incarnation frees every entry.
   */
  #isReliedOn(route: Route): boolean {
    return this.#advertisedIn.get(route) === this.router.incarnation;
  }

  #evict(): boolean {
    const { router } = this;
    let victim = this.#findUnused((route) => !this.#isReliedOn(route));
    if (!victim && router.now >= this.#nextPurge && (victim = this.#findUnused(() => true))) {
      this.#nextPurge = router.now + PURGE_INTERVAL;
      this.listener.reincarnate();
    }
    return victim !== undefined && this.#expunge(victim);
  }

  /** One of the oldest entries that carries no traffic, and an Idle one only for want of another. */
  #findUnused(test: (route: Route) => boolean): Route | undefined {
    const { now, parameters } = this.router;
    let idle: Route | undefined;
    let scanned = 0;
    for (const route of this.#all) {
      if (scanned++ === EVICTION_SCAN) break;
      const state = route.stateAt(now);
      // §6.10.1: a RREP may be on its way, and need this next hop.
      const isAwaited = state === "unconfirmed" && now - route.lastUsed < parameters.rreqWaitTime;
      if (state !== "active" && !isAwaited && test(route)) {
        if (state !== "idle") return route;
        idle ??= route;
      }
      // To the back of the line, so that the next scan sees other entries.
      this.#all.delete(route);
      this.#all.add(route);
    }
    return idle;
  }

  #expunge(route: Route): boolean {
    this.invalidate(route);
    const others = this.#table.get(route.prefix)!.filter((other) => other !== route);
    if (others.length > 0) this.#table.set(route.prefix, others);
    else this.#table.delete(route.prefix);
    return this.#all.delete(route);
  }
}
