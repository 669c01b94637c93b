// Who is in range of whom. Nodes are looked up by grid cell, so the cost follows density, not size.
import type { Clock } from "../base/timers.ts";
import { type Field, Walk } from "./mobility.ts";
import { Random } from "../base/random.ts";
import { linkAtDistance, type Medium, type RadioLink } from "./radio_link.ts";
import { sensitivityAt, signalAtDistance } from "./signal.ts";

/** Milliseconds for which nodes are taken to stand still: 2 m at 20 m/s. */
const STEP = 100;
/** Milliseconds between sortings into cells. The cells are wider by what nodes can cover in it. */
const GRID_LIFETIME = 2_000;
const STREAM = { ranges: 1, walks: 1000 };

export class Topology implements Medium {
  /** By node number, as are the other lists here. */
  readonly walks: Walk[] = [];
  readonly ranges: number[] = [];
  readonly #hearers: number[][] = [];
  readonly #hearersAt: number[] = [];
  /** What every link is like, unless rates go by distance. */
  readonly #evenLink: RadioLink | undefined;
  readonly #cellSize: number;
  readonly #homes: number[] = [];
  #cells = new Map<number, number[]>();
  #sortedAt = -Infinity;

  /** With `asymmetry`, each transmitter falls short of `range` by up to that share. */
  constructor(
    private readonly clock: Clock,
    private readonly field: Field,
    { nodes, range, asymmetry, seed, unicastRate, ratesByDistance }: {
      nodes: number;
      range: number;
      asymmetry: number;
      seed: number;
      unicastRate: number;
      ratesByDistance: boolean;
    },
  ) {
    const random = new Random(seed, STREAM.ranges);
    for (let node = 1; node <= nodes; node++) {
      this.walks[node] = new Walk(field, seed, STREAM.walks + node);
      this.ranges[node] = range * (1 - asymmetry * random.next());
      this.#hearersAt[node] = -1;
    }
    if (!ratesByDistance) this.#evenLink = { rate: unicastRate, loss: 0, broadcastLoss: 0 };
    this.#cellSize = range + 2 * field.speed * GRID_LIFETIME / 1000;
  }

  get #time(): number {
    return this.field.speed === 0 ? 0 : Math.floor(this.clock.now / STEP) * STEP;
  }

  /** The nodes that a node's transmissions reach. */
  hearersOf(node: number): readonly number[] {
    const time = this.#time;
    if (this.#hearersAt[node] === time) return this.#hearers[node];
    if (time - this.#sortedAt >= GRID_LIFETIME) this.#sort(time);
    const hearers: number[] = [];
    for (let dx = -1; dx <= 1; dx++) {
      for (let dy = -1; dy <= 1; dy++) {
        for (const other of this.#cells.get(this.#homes[node] + cellKey(dx, dy)) ?? []) {
          if (other !== node && this.reaches(node, other)) hearers.push(other);
        }
      }
    }
    this.#hearersAt[node] = time;
    return this.#hearers[node] = hearers;
  }

  reaches(from: number, to: number): boolean {
    return this.#squaredDistance(from, to) <= this.ranges[from] ** 2;
  }

  linkBetween(from: number, to: number): RadioLink | undefined {
    if (!this.reaches(from, to)) return undefined;
    return this.#evenLink ??
      linkAtDistance(Math.sqrt(this.#squaredDistance(from, to)), this.ranges[from]);
  }

  signalBetween(from: number, to: number): number | undefined {
    if (!this.reaches(from, to)) return undefined;
    // A link that has only one rate ends where that rate fails.
    const atRange = this.#evenLink && sensitivityAt(this.#evenLink.rate);
    return signalAtDistance(Math.sqrt(this.#squaredDistance(from, to)), this.ranges[from], atRange);
  }

  /** Each node that a path of two-way links leads to, with its hops, nearest first. */
  *outwardFrom(source: number): Generator<[node: number, hops: number]> {
    const distances = new Map([[source, 0]]);
    for (const [node, hops] of distances) {
      for (const next of this.hearersOf(node)) {
        if (distances.has(next) || !this.reaches(next, node)) continue;
        distances.set(next, hops + 1);
        yield [next, hops + 1];
      }
    }
  }

  hopsBetween(from: number, to: number): number | undefined {
    return this.outwardFrom(from).find(([node]) => node === to)?.[1];
  }

  #squaredDistance(from: number, to: number): number {
    const a = this.walks[from];
    const b = this.walks[to];
    a.moveTo(this.#time);
    b.moveTo(this.#time);
    return (a.x - b.x) ** 2 + (a.y - b.y) ** 2;
  }

  #sort(time: number): void {
    this.walks.forEach((walk, node) => {
      walk.moveTo(time);
      const size = this.#cellSize;
      this.#homes[node] = cellKey(Math.floor(walk.x / size), Math.floor(walk.y / size));
    });
    const nodes = [...this.walks.keys()].slice(1);
    this.#cells = Map.groupBy(nodes, (node) => this.#homes[node]);
    this.#sortedAt = time;
  }
}

function cellKey(column: number, row: number): number {
  return column + row * 2 ** 22;
}
