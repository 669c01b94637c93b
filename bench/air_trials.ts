// Runs one measurement for each contender on the modelled channel, once in each seed.
// SEEDS=N sets how many seeds, and PEERS=0 leaves out babeld and Yggdrasil.
import { setTimeout as sleep } from "node:timers/promises";
import { RadioLab } from "../src/lab/radio_lab.ts";
import { routeAlong } from "../src/lab/static_routes.ts";
import type { Places } from "../src/sim/link_table.ts";
import type { RadioSettings } from "../src/sim/radio.ts";
import { type Addressing, babeld, fieldhop, yggdrasil } from "./contenders.ts";
import { printTable, repeat, sum } from "./report.ts";

export interface AirContender {
  readonly name: string;
  start(lab: RadioLab): Promise<Addressing>;
}

export interface Channel {
  readonly settings: Partial<RadioSettings>;
  /** In metres. */
  readonly range: number;
}

export const CHANNEL_G: Channel = { settings: {}, range: 100 };
/** It behaves as 802.11n does, and reaches as far, but keeps the rates of 802.11g. */
export const CHANNEL_N: Channel = {
  settings: { aggregation: true, wanderingRate: true },
  range: 150,
};

export const KERNEL = "kernel, on the best path";

/** For a layout whose best path is the nodes in the order of their numbers. */
export const kernelInOrder: AirContender = {
  name: KERNEL,
  async start(lab) {
    await routeAlong(lab.nodes);
    return (node) => node.ipv6;
  },
};

export const withoutFigures: AirContender = {
  name: "Fieldhop, without figures",
  start(lab) {
    lab.withholdFigures();
    return fieldhop.start(lab);
  },
};

export function row(count: number, spacing: number): Places {
  return Object.fromEntries(Array.from({ length: count }, (_, at) => [at + 1, [spacing * at, 0]]));
}

/** babeld needs some time to learn its links, and the others none. */
export function settle(contender: AirContender): Promise<void> {
  return sleep(contender === babeld ? 16_000 : 2000);
}

export interface Trial<Kernel> {
  readonly channel: Channel;
  readonly nodes: number;
  readonly kernel: Kernel;
  readonly more?: readonly AirContender[];
  readonly heading: string;
  format(figure: number): string;
  /** More is better. The lab has its nodes, and no links yet. */
  measure(lab: RadioLab, contender: AirContender | Kernel): Promise<number>;
}

export async function compare<Kernel extends AirContender>(trial: Trial<Kernel>): Promise<void> {
  const { channel, nodes, kernel, more = [], heading, format } = trial;
  const seeds = Number(Deno.env.get("SEEDS") ?? 3);
  if (!Number.isInteger(seeds) || seeds < 1) throw new Error("SEEDS must be a whole number from 1");
  const peers = Deno.env.get("PEERS") === "0" ? [] : [babeld, yggdrasil];
  const contenders = [fieldhop, ...more, ...peers, kernel];
  let lateness = 0;
  const figures = await repeat(contenders.length, (n) =>
    repeat(seeds, async (index) => {
      await using lab = new RadioLab(1 + index);
      await lab.build(nodes, []);
      await lab.air.configure(channel.settings);
      const figure = await trial.measure(lab, contenders[n]);
      lateness = Math.max(lateness, (await lab.air.totals()).lateness.mean);
      return figure;
    }));
  const best = sum(figures.at(-1)!) / seeds;
  printTable([
    ["", heading, "worst", "best", "× the kernel", "worst"],
    ...figures.map((own, n) => {
      const [mean, worst] = [sum(own) / seeds, Math.min(...own)];
      const shares = [mean, worst].map((it) => (it / best).toFixed(2));
      return [contenders[n].name, ...[mean, worst, Math.max(...own)].map(format), ...shares];
    }),
  ]);
  console.log(
    `Seeds 1 to ${seeds}. In the worst run the channel was ${
      lateness.toFixed(2)
    } ms late on average.`,
  );
}
