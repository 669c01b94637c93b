// Metric types (§5, §13.4).
import type { Neighbor } from "./neighbor_set.ts";

export interface Metric {
  readonly type: number;
  readonly name: string;
  /** Octets in a PATH_METRIC value. */
  readonly size: number;
  /** MAX_METRIC. */
  readonly max: number;
  /** Cost(L), which is always positive. */
  linkCost(neighbor: Neighbor): number;
}

export const HOP_COUNT: Metric = {
  type: 1,
  name: "hop_count",
  size: 1,
  max: 0xff,
  linkCost: () => 1,
};

/** The hops along a constrained route. No RREQ or RREP may name it. */
export const CONSTRAINED: Metric = { ...HOP_COUNT, type: 225, name: "constrained" };
