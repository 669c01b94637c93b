// A LocalRoute (§4.5).
import type { Address } from "../ip/address.ts";
import type { Prefix } from "../ip/prefix.ts";
import type { NumberedRoute, RouteKey } from "./messages.ts";
import type { Neighbor } from "./neighbor_set.ts";
import { compareSeqNums, UNKNOWN } from "./seq_num.ts";

export type RouteState = "unconfirmed" | "idle" | "active" | "invalid";

export class Route implements NumberedRoute {
  readonly prefix: Prefix;
  readonly metricType: number;
  readonly issuer: number;
  seqNoRtr: Address | undefined;
  seqNum = UNKNOWN;
  metric = 0;
  lastUsed = 0;
  lastSeqNumUpdate = 0;
  /** When this router last told others of the route. They may route through it from then on. */
  advertisedAt = -Infinity;

  // The state follows from these and the time, so no timer runs for it (§6.10.1).
  isConfirmed = false;
  activeUntil = -Infinity;
  validUntil = -Infinity;

  constructor(key: RouteKey, public nextHop: Neighbor) {
    this.prefix = key.prefix;
    this.metricType = key.metricType;
    this.issuer = key.issuer;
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
