// A LocalRoute (§4.5).
import type { Address } from "../ip/address.ts";
import type { Prefix } from "../ip/prefix.ts";
import { USUAL } from "./link/estimate.ts";
import type { NumberedRoute, RouteKey } from "./messages.ts";
import { HOP_COUNT } from "./metrics.ts";
import type { Neighbor } from "./neighbor_set.ts";
import type { Precursor } from "./options/precursors.ts";
import type { Upkeep } from "./route_upkeep.ts";
import { compareSeqNums, UNKNOWN } from "./seq_num.ts";

export type RouteState = "unconfirmed" | "idle" | "active" | "invalid";

/** Milliseconds since a route was learnt or used. */
const FRESH = 2_000;

export class Route implements NumberedRoute {
  readonly prefix: Prefix;
  readonly metricType: number;
  readonly issuer: number;
  seqNoRtr: Address | undefined;
  seqNum = UNKNOWN;
  metric = 0;
  lastUsed = 0;
  lastSeqNumUpdate = 0;

  // The state follows from these and the time, so no timer runs for it (§6.10.1).
  isConfirmed = false;
  activeUntil = -Infinity;
  validUntil = -Infinity;
  /** The end of its validity time, which no use puts off. */
  expiresAt = Infinity;

  /** Whether it leads through a tunnel, here or further on. */
  isFar = false;
  /**
   * Whether it is far, and known only from a search for somebody else. That search stopped at its
   * target, so a way within the valley may exist and not have been heard of.
   */
  isOverheard = false;

  /** The address to ask for, when a better route is sought. */
  target: Address;

  precursors: Precursor[] | undefined;
  /** What its link may cost, by the searches so far. Hop count takes every link for a usual one. */
  acceptedCost: number = USUAL.cost;
  upkeep: Upkeep | undefined;

  /** A reserved route is an extension's: packets take it only when that puts them on it. */
  constructor(key: RouteKey, public nextHop: Neighbor, readonly isReserved = false) {
    this.prefix = key.prefix;
    this.metricType = key.metricType;
    this.issuer = key.issuer;
    this.target = key.prefix.address;
  }

  stateAt(now: number): RouteState {
    if (now >= this.validUntil) return "invalid";
    if (!this.isConfirmed) return "unconfirmed";
    return now < this.activeUntil ? "active" : "idle";
  }

  /** Whether the route may carry data: it is Active or Idle. */
  isValidAt(now: number): boolean {
    return this.isConfirmed && now < this.validUntil;
  }

  /** The choice between two valid routes to one prefix. */
  isPreferredTo(other: Route, now: number): boolean {
    if (this.#bypasses(other, now)) return true;
    if (other.#bypasses(this, now)) return false;
    if (this.isFar !== other.isFar) return other.isFar;
    if (this.isOverheard !== other.isOverheard) return other.isOverheard;
    // A route by another metric exists only because hop count was not good enough.
    if (this.metricType !== other.metricType) return other.metricType === HOP_COUNT.type;
    return this.metric < other.metric;
  }

  /** A route that has lain unused may have been broken for long, so it is no way around a stall. */
  #bypasses(other: Route, now: number): boolean {
    return other.nextHop.monitor.isStalled && !this.nextHop.monitor.isStalled &&
      now - this.lastUsed < FRESH;
  }

  /** Whether an advertised route may replace this one (§6.7.1). */
  isImprovedBy(seqNum: number, cost: number, now: number): boolean {
    if (this.seqNum === UNKNOWN) return true;
    const freshness = compareSeqNums(seqNum, this.seqNum);
    if (freshness !== 0) return freshness > 0;
    // A costlier route of the same age may lead back through this router.
    if (cost > this.metric) return false;
    return cost < this.metric || this.stateAt(now) === "invalid";
  }
}
