// Small networks under seeded abuse, with the invariant checked after every event: reordering,
// duplication, loss, partitions, one-way links, restarts with and without state, wrap-around,
// expiry, full tables, two gateways, drivers' figures that jump, and every mix of options.
import type { DriverFigures } from "../aodv/link/figures.ts";
import type { Parameters } from "../aodv/parameters.ts";
import { addToSeqNum } from "../aodv/seq_num.ts";
import { Random } from "../base/random.ts";
import { DEFAULT_AODV } from "../extensions/mod.ts";
import type { Violation } from "../extensions/simulated.ts";
import { type Address, parseAddress } from "../ip/address.ts";
import { parsePrefix } from "../ip/prefix.ts";
import { checkRoute } from "./invariant.ts";
import { LinkTable } from "./link_table.ts";
import { Network } from "./network.ts";
import { type Datagram, meshAddress, numberOf, type SimNode } from "./node.ts";
import { CHANNEL_SETTINGS } from "./radio.ts";
import { LOWEST_RATE } from "./radio_link.ts";
import { FIGURE_KINDS, type FigureKind, StationFigures } from "./station_figures.ts";
import { udpPacket } from "./traffic.ts";

const STEPS = 150;
/** In Mbit/s. They show only in the figures, as datagrams take their own time here. */
const RATES = [LOWEST_RATE, 18, 54, 54];
const LAN = parsePrefix("10.109.200.0/24");
const BEYOND = ["10.109.200.7", "192.0.2.1", "10.109.0.99"].map(parseAddress);

/** One setting of each option that is not its default. */
export const OPTION_VARIANTS: Partial<Parameters>[] = [
  { expandingRing: true },
  { intermediateRrep: true },
  { destinationOnly: true },
  { precursorLists: true },
  { enableIdleInRerr: true },
  { validityTime: 3_000 },
  { useMulticastRrep: true },
  { appendInformation: true },
  { aggregationDelay: 10 },
  { helloInterval: 20_000 },
  { floodSuppression: 0 },
  { linkQuality: false },
  { metric: "link_quality" },
  { routeRefreshInterval: 0 },
];

export class Chaos extends Network {
  readonly violations: Violation[] = [];
  protected readonly dice: Random;
  /** A link's loss is the share of datagrams that it loses. */
  readonly #links = new LinkTable();
  readonly #figures: StationFigures;
  /** By node, from 0. */
  readonly #drivers: FigureKind[];
  #slowness: number;

  constructor(seed: number) {
    super(seed);
    const random = this.dice = new Random(seed, 1);
    this.#slowness = random.pick([0, 0.05, 0.3]);
    const uptake = OPTION_VARIANTS.map(() => random.pick([0, 0, 0.5, 1]));
    const maxRoutes = random.pick([3, 100, 100]);
    for (let count = 3 + random.below(6); count > 0; count--) {
      const options = OPTION_VARIANTS.filter((_, index) => random.chance(uptake[index]));
      this.add({
        parameters: Object.assign({ ...DEFAULT_AODV, maxRoutes }, ...options),
        clients: count === 3 ? [{ prefix: LAN, cost: 1 }] : [],
        isGateway: count <= 2,
        // In every other run, one router knows no trains, as the oldest release does not.
        ...seed % 2 === 0 && count === 4 && { usesTrains: false },
      }, random.pick([0, 5_000, 32_760, 65_530]));
    }
    this.#figures = new StationFigures(this.clock, this.#links, seed, () => false);
    const kinds = random.pick<readonly FigureKind[]>([["full"], ["none"], FIGURE_KINDS]);
    this.#drivers = this.nodes.map(() => random.pick(kinds));
    this.nodes.forEach(() => this.#changeLink(true));
    this.nodes.forEach(() => this.#changeLink(true));
  }

  run(): this {
    const random = this.dice;
    for (let step = 0; step < STEPS; step++) {
      const roll = random.next();
      if (roll < 0.6) this.use(random.pick(this.nodes));
      else if (roll < 0.9) this.#changeLink(random.chance(0.55));
      else if (roll < 0.92) this.#partition();
      else this.#restart();
      const longest = random.chance(0.04) ? 320_000 : random.pick([5, 50, 500, 3_000]);
      this.runUntil(this.now + random.between(0, longest));
    }
    return this;
  }

  transmit(datagram: Datagram): void {
    const random = this.dice;
    const { from, to } = datagram;
    for (const node of to ? [this.node(to)] : this.nodes) {
      const link = this.#links.linkBetween(from, node.number);
      const isLost = random.chance(link?.loss ?? 1);
      if (to) this.#count(from, to, link?.rate ?? LOWEST_RATE, isLost);
      if (isLost) continue;
      do {
        const delay = random.between(0, random.chance(this.#slowness) ? 1_500 : 3);
        this.clock.after(delay, () => node.receive(this.now, datagram));
      } while (random.chance(0.05));
    }
  }

  driverFigures(from: number, to: number): DriverFigures | undefined {
    return this.#figures.read(from, to, this.#drivers[from - 1]);
  }

  /** An event changes only its own node, but may put that out of order with any other. */
  override settled(changed: SimNode): void {
    super.settled(changed);
    for (const node of this.nodes) {
      for (const violation of this.check(node, changed)) {
        const isNew = violation && !this.violations.some(({ kind }) => kind === violation.kind);
        if (isNew) {
          this.violations.push({ ...violation, text: `at ${this.now} ms, ${violation.text}` });
        }
      }
    }
  }

  /** Joins every node to the next by a clean link, and breaks all others. */
  heal(): this {
    this.#links.connect([]);
    for (let number = 1; number < this.nodes.length; number++) {
      this.#links.link(number, number + 1, { loss: 0, broadcastLoss: 0 });
    }
    this.#slowness = 0;
    return this;
  }

  /** A new loop runs through the node that changed, and a new step out of order starts or ends there. */
  protected check({ number, router }: SimNode, changed: SimNode): (Violation | undefined)[] {
    return [...router.routes]
      .filter(({ nextHop }) => [number, numberOf(nextHop.address)].includes(changed.number))
      .map((route) => checkRoute(this, number, route));
  }

  /** What a node's programs do. */
  protected use(node: SimNode): void {
    const random = this.dice;
    const to = random.chance(0.75)
      ? meshAddress(random.pick(this.nodes).number)
      : random.pick(BEYOND);
    this.sendBurst(node, to);
  }

  protected sendBurst(from: SimNode, to: Address): void {
    const random = this.dice;
    for (let count = random.pick([1, 1, 5, 40]), delay = 0; count > 0; count--, delay += 300) {
      this.clock.after(delay, () => from.send(this.now, udpPacket(from.number, to, count)));
    }
  }

  /** Counts a unicast as a driver would have. One that is lost has used up its retries. */
  #count(from: number, to: number, rate: number, isLost: boolean): void {
    const retries = isLost ? CHANNEL_SETTINGS.retries : this.dice.pick([0, 0, 0, 1]);
    for (let tries = 0; tries <= retries; tries++) this.#figures.tried(from, to, rate, tries > 0);
    if (isLost) this.#figures.gaveUp(from, to, 1);
  }

  #changeLink(isUp: boolean): void {
    const random = this.dice;
    const [a, b] = [0, 1].map(() => random.pick(this.nodes).number);
    const loss = random.pick([0, 0, 0, 0.1, 0.5]);
    const rate = random.pick(RATES);
    const link = isUp && a !== b ? { rate, loss, broadcastLoss: loss } : undefined;
    this.#links.setOneWay(a, b, link);
    if (random.chance(0.85)) this.#links.setOneWay(b, a, link);
  }

  #partition(): void {
    const side = this.nodes.map(() => this.dice.chance(0.5));
    for (const { number: a } of this.nodes) {
      for (const b of this.#links.hearersOf(a)) {
        if (side[a - 1] !== side[b - 1]) this.#links.cut(a, b);
      }
    }
  }

  #restart(): void {
    const random = this.dice;
    const node = random.pick(this.nodes);
    if (random.chance(0.3)) node.router.depart();
    node.restart(this.now, random.chance(0.5) ? 0 : addToSeqNum(node.router.seqNum.current, 512));
    this.settled(node);
  }
}
