// Collects the mesh's topology on demand. Every router forwards the query, so each has heard its
// neighbours just before it answers.
import { setTimeout as sleep } from "node:timers/promises";
import type { Arrival } from "../aodv/events.ts";
import type { Audience } from "../aodv/flood/payload_flooding.ts";
import { ExpiringMap } from "../base/expiring_map.ts";
import { realTime } from "../base/real_time.ts";
import type { NeighborReport, RouteReport, RoutingStatus } from "../control/reports.ts";
import type { Topology } from "../control/topology.ts";
import { Answers } from "./answers.ts";
import { fingerprintOf } from "./keys.ts";
import { type DirectoryMessage, type GuestNews, MAX_ROWS, type View } from "./messages.ts";

export interface SurveyHost {
  key(): string;
  tables(): Promise<[RoutingStatus, NeighborReport[], RouteReport[]]>;
  guests(): GuestNews | undefined;
  heard(view: View): void;
  /** Measures the links to the neighbours. */
  probe(): void;
  broadcast(message: DirectoryMessage, audience?: Audience): void;
}

// Milliseconds.
/** The wait before answering, so that the flood can pass. Jitter makes it up to twice as long. */
const SETTLE = 300;
const SURVEY_TIME = 1_000;
/** A link or an answer that is older than this is not on the map. */
const FRESH = 1_500;
/** Between rounds of probes, per neighbour, so that the probe rate does not grow with the cell. */
const PROBE_SPACING = 1_000;
const CAPACITY = 512;

export class Survey {
  readonly #views = new ExpiringMap<string, { view: View; hops: number }>(
    realTime,
    FRESH,
    CAPACITY,
  );
  #running: Promise<Topology> | undefined;
  readonly #answers = new Answers(
    async (asker) =>
      this.host.broadcast({ type: "view", view: await this.#localView() }, { asker }),
    (share) => SETTLE * (1 + share),
  );
  #probedAt = -Infinity;

  constructor(private readonly host: SurveyHost) {}

  /** Concurrent callers share one survey. */
  run(): Promise<Topology> {
    return this.#running ??= this.#ask().finally(() => this.#running = undefined);
  }

  receive(message: DirectoryMessage, { hops, from }: Arrival): void {
    if (message.type === "view") {
      this.#views.set(message.view.key, { view: message.view, hops });
      this.host.heard(message.view);
    }
    // Answering fails if the router stops meanwhile, which needs no report.
    if (message.type === "survey") this.#answers.asked(from).catch(() => {});
  }

  async #ask(): Promise<Topology> {
    this.host.broadcast({ type: "survey" }, { isUnthinned: true });
    await sleep(SURVEY_TIME);
    this.#views.set(this.host.key(), { view: await this.#localView(), hops: 0 });
    return topologyOf([...this.#views.values()].sort((a, b) => a.hops - b.hops));
  }

  async #localView(): Promise<View> {
    const { host } = this;
    const [{ name, addresses, interfaces }, neighbors, routes] = await host.tables();
    const near = neighbors.filter(({ lastHeardMsAgo }) => lastHeardMsAgo < FRESH);
    if (realTime.now - this.#probedAt > PROBE_SPACING * near.length) {
      this.#probedAt = realTime.now;
      host.probe();
    }
    const bare = (prefix: string) => prefix.split("/")[0];
    return {
      name,
      addresses: addresses.map(bare),
      key: host.key(),
      at: interfaces.flatMap((it) => it.addresses.map(bare)).slice(0, MAX_ROWS),
      hears: near.slice(0, MAX_ROWS).map((it) => [it.address, it.delivery, it.roundTripMs ?? null]),
      routes: routes.filter(({ state }) => state === "active").slice(0, MAX_ROWS)
        .map((it) => [it.destination, it.nextHop]),
      ...host.guests(),
    };
  }
}

/** A view lists neighbours by link address. Each neighbour's own view says whose address it is. */
function topologyOf(answers: { view: View; hops: number }[]): Topology {
  const owners = new Map(answers.flatMap(({ view: { at, key } }) => {
    const owner = fingerprintOf(key);
    return at.map((address) => [address, owner]);
  }));
  const topology: Topology = { nodes: [], links: [] };
  for (const { view: { name, addresses, key, hears, routes }, hops } of answers) {
    const to = fingerprintOf(key);
    topology.nodes.push({
      name,
      fingerprint: to,
      addresses,
      hops,
      routes: routes.filter(([, nextHop]) => owners.has(nextHop))
        .map(([destination, nextHop]) => ({ destination, via: owners.get(nextHop)! })),
    });
    // A neighbour on IPv4 and IPv6 is listed twice. Take the lower delivery, as an unmeasured link
    // reports 1.
    for (const [from, entries] of Map.groupBy(hears, ([address]) => owners.get(address))) {
      const [address, delivery, roundTripMs] = entries.reduce((a, b) => b[1] < a[1] ? b : a);
      if (!from) continue;
      topology.links.push({ from, to, address, delivery, roundTripMs: roundTripMs ?? undefined });
    }
  }
  return topology;
}
