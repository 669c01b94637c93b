// How often `fieldhop services` misses a service at the far end of a bad path, on a virtual clock.
import { Random } from "../src/base/random.ts";
import { DEFAULT_AODV } from "../src/extensions/mod.ts";
import { Network } from "../src/sim/network.ts";
import type { Datagram } from "../src/sim/node.ts";
import { median, printTable } from "./report.ts";

const RUNS = 200;
/** Hops, the share of frames that each link loses each way, and its round trip in milliseconds. */
const PATHS = [[3, 0, 2], [3, 0.2, 2], [3, 0.3, 2], [1, 0.5, 2], [2, 0.5, 2], [2, 0.03, 700]];

/** Routers in a row, on links that have no retries of their own. */
class Row extends Network {
  readonly #losses: Random;

  constructor(private readonly path: number[], seed: number) {
    super(seed);
    this.#losses = new Random(seed, 9);
    while (this.nodes.length <= path[0]) this.add({ parameters: DEFAULT_AODV, usesTrains: false });
  }

  transmit(datagram: Datagram): void {
    const [{ from, to }, [, loss, roundTrip]] = [datagram, this.path];
    for (const node of this.nodes) {
      if (Math.abs(node.number - from) !== 1 || (to ?? node.number) !== node.number) continue;
      if (this.#losses.between(0, 1) < loss) continue;
      this.clock.after(roundTrip / 2, () => node.receive(this.now, datagram));
    }
  }
}

/** Two lists in a row. For the second, the provider is known if the first had it. */
function run(path: number[], seed: number): { isMissed: boolean; ms: number }[] {
  const row = new Row(path, seed);
  const [asker, provider] = [row.nodes[0], row.nodes.at(-1)!];
  provider.extensions.services.own.add({ protocol: "tcp", port: 80 });
  const { listing } = asker.extensions.services;
  return [0, 1].map(() => {
    row.runUntil(row.now + 3000);
    const start = row.now;
    let isDone = false;
    asker.act(start, () => listing.ask(() => isDone = true));
    while (!isDone) row.runUntil(row.now + 50);
    return { isMissed: listing.services.length === 0, ms: row.now - start };
  });
}

export function serviceList(): void {
  printTable([
    ["hops", "loss", "round trip", `missed of ${RUNS}`, "the next time", "median"],
    ...PATHS.map((path) => {
      const runs = Array.from({ length: RUNS }, (_, seed) => run(path, seed + 1));
      const missed = (turn: number) => runs.filter((it) => it[turn].isMissed).length;
      return [...path, missed(0), missed(1), `${median(runs.map(([{ ms }]) => ms))} ms`];
    }),
  ]);
}
