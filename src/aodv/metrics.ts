// Metric types (§5, §13.4).
import { tunnelHops } from "./link/tunnel_link.ts";
import type { RouteKey } from "./messages.ts";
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
  linkCost: ({ link: { tunnel } }) => tunnel ? tunnelHops(tunnel) : 1,
};

/** The metric types that a router knows. */
export class MetricTypes {
  readonly #ordinary: Map<number, Metric>;
  readonly #reserved = new Map<number, Metric>();

  constructor(ordinary: Metric[]) {
    this.#ordinary = new Map(ordinary.map((metric) => [metric.type, metric]));
  }

  /** Those that a RREQ or RREP may name. */
  values(): Iterable<Metric> {
    return this.#ordinary.values();
  }

  /** Undefined unless a RREQ or RREP may name it. */
  get(type: number): Metric | undefined {
    return this.#ordinary.get(type);
  }

  /** For an extension's own routes. */
  reserve(metric: Metric): void {
    this.#reserved.set(metric.type, metric);
  }

  /** The metric of any stored route. */
  of({ metricType }: RouteKey): Metric {
    return this.#ordinary.get(metricType) ?? this.#reserved.get(metricType)!;
  }
}
