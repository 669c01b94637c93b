// `fieldhop speed` beside iperf3 on the modelled channel, and what each does to a call.
import { SPEED_TIMEOUT } from "../src/control/measure_reports.ts";
import { chain } from "../src/lab/lab.ts";
import type { LabNode } from "../src/lab/node.ts";
import { timelyReplies } from "../src/lab/ping.ts";
import { RadioLab } from "../src/lab/radio_lab.ts";
import { until } from "../src/lab/wait.ts";
import type { GivenLink } from "../src/sim/link_table.ts";
import { type Channel, CHANNEL_G, CHANNEL_N } from "./air_trials.ts";
import { untilReachable } from "./contenders.ts";
import { percent, printTable } from "./report.ts";

const PATHS: Record<string, [Channel, GivenLink[]]> = {
  "one hop at 6 Mbit/s": [CHANNEL_G, [[1, 2, { rate: 6 }]]],
  "two hops, one with retries": [CHANNEL_G, [[1, 2], [2, 3, { rate: 24, loss: 0.3 }]]],
  "four hops": [CHANNEL_G, chain(5)],
  "two hops with aggregation": [CHANNEL_N, chain(3)],
};
/** Milliseconds. */
const IN_TIME = 150;

/** With the share of a call's packets that were answered in time meanwhile. */
async function besideCall<T>(
  from: LabNode,
  to: LabNode,
  run: () => Promise<T>,
): Promise<[T, string]> {
  const call = from.spawn(["ping", "-n", "-i0.02", "-s160", to.ipv4]);
  const result = await run();
  await call.stop("SIGINT");
  const sent = Number(call.output.match(/(\d+) packets transmitted/)![1]);
  return [result, percent(timelyReplies(call.output, IN_TIME).length, sent)];
}

async function iperf(from: LabNode, to: LabNode, ...flags: string[]): Promise<number> {
  const output = await from.run("iperf3", "-J", "-O2", "-t4", ...flags, "-c", to.ipv4);
  return JSON.parse(output).end.sum_received.bits_per_second / 1000;
}

export async function speed(): Promise<void> {
  const rows = [["Mbit/s", "speed, to", "from", "call", "iperf3, to", "from", "call"]];
  const mbps = (kbps = NaN) => (kbps / 1000).toFixed(1);
  for (const [name, [{ settings }, links]] of Object.entries(PATHS)) {
    await using lab = new RadioLab(1);
    const nodes = await lab.build(links.length + 1, links);
    const [first, last] = [nodes[0], nodes.at(-1)!];
    await lab.air.configure(settings);
    await lab.start("--no-chat");
    const server = last.spawn(["iperf3", "-s", "--forceflush"]);
    await untilReachable(first, last.ipv4);
    await until("iperf3", () => server.output.includes("listening"));
    const [{ up, down }, ours] = await besideCall(
      first,
      last,
      () => first.control.ask("speed", { name: last.ipv4 }, SPEED_TIMEOUT),
    );
    const [tcp, theirs] = await besideCall(
      first,
      last,
      async () => [await iperf(first, last), await iperf(first, last, "-R")],
    );
    rows.push([name, mbps(up.rateKbps), mbps(down.rateKbps), ours, ...tcp.map(mbps), theirs]);
  }
  printTable(rows);
}
