// The links to the neighbours as a person sees them: one for each, by name, and judged.
import { Backoff } from "../base/backoff.ts";
import { ExpiringMap } from "../base/expiring_map.ts";
import { realTime } from "../base/real_time.ts";
import { gradeLink, MEASURING_TIME, weakestFirst } from "../control/link_grade.ts";
import { asLost, isCalled, WATCH_INTERVAL } from "../control/link_watch.ts";
import type { LinkReport } from "../control/measure_reports.ts";
import type { NeighborReport } from "../control/table_reports.ts";
import type { Topology } from "../control/topology.ts";
import type { PeerServices } from "./peer_services.ts";
import type { Routing } from "./routing_thread.ts";

/** Some 60 requests lie behind each loss that a watcher is shown. */
const WATCH = { durationMs: 2 * WATCH_INTERVAL, perSecond: 12 } as const;
const MAX_NAMES = 1024;

// Milliseconds.
/** A neighbour that is being called and has not been heard for so long is lost. */
const SILENCE = 6_000;
/** An older loss may be of another place. */
const FRESH = 15_000;
/** Between surveys for the sake of a name, and for how long one is kept. */
const NAMING = { first: 2_000, last: 60_000, memory: 3_600_000 } as const;

const keyOf = (it: { interface: string; address: string }) => `${it.interface} ${it.address}`;

export class LinkReadings {
  /** By address on the link. */
  readonly #names = new ExpiringMap<string, string>(realTime, NAMING.memory, MAX_NAMES);
  readonly #surveys = new ExpiringMap<string, Backoff>(realTime, 2 * NAMING.last, MAX_NAMES);
  #watched = { since: 0, until: -Infinity };
  #latest: LinkReport[] = [];

  constructor(
    private readonly routing: Routing,
    private readonly peers: Pick<PeerServices, "neighbors" | "handlers">,
  ) {}

  async measure(to: string[]): Promise<LinkReport[]> {
    const measuring = this.routing.ask("measureLinks", { first: this.#addressesOf(to) });
    // The neighbours have answered by then, and their names are sought meanwhile.
    const naming = setTimeout(() => this.#read(false).catch(() => {}), MEASURING_TIME / 3);
    await measuring.finally(() => clearTimeout(naming));
    return (await this.#read(true)).sort(weakestFirst);
  }

  watch(to: string[]): Promise<LinkReport[]> {
    const { now } = realTime;
    const since = now > this.#watched.until ? now : this.#watched.since;
    this.#watched = { since, until: now + WATCH.durationMs };
    this.routing.tell("checkLinks", { ...WATCH, first: this.#addressesOf(to) });
    return this.#read(now - since > MEASURING_TIME);
  }

  #addressesOf(names: string[]): string[] | undefined {
    const named = this.#latest.filter((link) => names.some((it) => isCalled(link, it)));
    return named.length > 0 ? named.map(({ address }) => address) : undefined;
  }

  /** Until all have been called for a while, one that is silent may only have been idle. */
  async #read(hasCalled: boolean): Promise<LinkReport[]> {
    const [all, named] = await Promise.all([
      this.routing.ask("checkedLinks"),
      this.peers.neighbors(),
    ]);
    for (const { address, name } of named) if (name) this.#names.set(address, name);
    const radios = Map.groupBy(all, (it) => keyOf({ ...it, address: it.twinOf ?? it.address }));
    const links = [...radios.values()].map((twins) => this.#describe(twins));
    const present = links.filter(({ lastHeardMsAgo }) => lastHeardMsAgo < SILENCE);
    this.#seekNames(present.filter(({ name }) => !name));
    // An address that a neighbour has given up is no lost link.
    const isReplaced = (link: LinkReport) =>
      present.some((it) => it.name && it.name === link.name && it.interface === link.interface);
    const silent = links.filter((it) => hasCalled && !present.includes(it) && !isReplaced(it));
    return this.#latest = [...present, ...silent.map(asLost)];
  }

  /** The first entry is the oldest, so a neighbour keeps its address. */
  #describe(twins: NeighborReport[]): LinkReport {
    const [{ address, interface: device, isTunnel = false, signalDbm, rateKbps, ...first }] = twins;
    const latest = twins.reduce((a, b) => b.lastHeardMsAgo < a.lastHeardMsAgo ? b : a);
    const figures = {
      signalDbm,
      rateKbps,
      loss: first.measuredMsAgo! < FRESH ? first.loss : undefined,
    };
    const link = {
      name: twins.map((it) => this.#names.get(it.address)).find(Boolean),
      address,
      interface: device,
      isTunnel,
      ...figures,
      roundTripMs: [latest, ...twins].find((it) => it.roundTripMs !== undefined)?.roundTripMs,
      lastHeardMsAgo: latest.lastHeardMsAgo,
      ...gradeLink(figures),
    };
    return link.grade === "lost" ? asLost(link) : link;
  }

  /** A card may come by way of a third node. A survey says whose each address on a link is. */
  #seekNames(nameless: LinkReport[]): void {
    const due = nameless.filter(({ address }) => {
      const backoff = this.#surveys.get(address) ?? new Backoff();
      this.#surveys.set(address, backoff);
      return backoff.isDue(realTime.now, NAMING.first, NAMING.last);
    });
    // It fails if the router stops meanwhile.
    if (due.length > 0) this.#survey().catch(() => {});
  }

  async #survey(): Promise<void> {
    const { nodes, links } = await this.peers.handlers.topology() as Topology;
    const own = nodes.find(({ hops }) => hops === 0)?.fingerprint;
    for (const { from, address } of links.filter(({ to }) => to === own)) {
      const name = nodes.find(({ fingerprint }) => fingerprint === from)?.name;
      if (address && name) this.#names.set(address, name);
    }
  }
}
