// Transfers on the modelled channel, beside the kernel on the best path.
import { chain } from "../src/lab/lab.ts";
import type { RadioLab } from "../src/lab/radio_lab.ts";
import { until } from "../src/lab/wait.ts";
import { type GivenLink, linksAmong } from "../src/sim/link_table.ts";
import {
  type AirContender,
  type Channel,
  CHANNEL_G,
  CHANNEL_N,
  compare,
  kernelInOrder,
  row,
  settle,
  withoutFigures,
} from "./air_trials.ts";
import { untilReachable } from "./contenders.ts";

/** In seconds. */
const LENGTH = { warmUp: 4, transfer: 8 };

/** Mbit/s of TCP from the first node to the last. */
async function transfer(lab: RadioLab, contender: AirContender): Promise<number> {
  const [first, last] = [lab.nodes[0], lab.nodes.at(-1)!];
  const target = (await contender.start(lab))(last);
  const server = last.spawn(["iperf3", "-s", "--forceflush"]);
  await untilReachable(first, target);
  await until("iperf3", () => server.output.includes("listening"));
  await settle(contender);
  const times = [`-O${LENGTH.warmUp}`, `-t${LENGTH.transfer}`];
  const { stdout } = await first.attempt("iperf3", "-J", ...times, "-c", target);
  // A transfer that breaks off is a result too, and must not cost the other runs.
  const { end, error } = JSON.parse(stdout || '{"error": "no result in time"}');
  if (error) console.log(`${contender.name}: ${error}`);
  return error ? 0 : end.sum_received.bits_per_second / 1e6;
}

function compareTransfers(
  channel: Channel,
  links: GivenLink[],
  ...more: AirContender[]
): Promise<void> {
  return compare({
    channel,
    nodes: Math.max(...links.flatMap(([a, b]) => [a, b])),
    kernel: kernelInOrder,
    more,
    heading: "TCP, Mbit/s",
    format: (rate) => rate.toFixed(2),
    async measure(lab, contender) {
      await lab.air.connect(links);
      return await transfer(lab, contender);
    },
  });
}

function alongRow(channel: Channel, count: number, spacing: number): Promise<void> {
  return compareTransfers(channel, linksAmong(row(count, spacing), channel.range));
}

/** The direct link is slow, and the way over a relay fast. */
export function slowShortcut(): Promise<void> {
  const direct = { rate: 6, loss: 0.2, broadcastLoss: 0.1 };
  return compareTransfers(CHANNEL_G, [...chain(3), [1, 3, direct]]);
}

/** The direct link has the full rate, and the radio needs several tries for each frame. */
export function retriedShortcut(): Promise<void> {
  const direct = { rate: 54, loss: 0.6, broadcastLoss: 0.02 };
  return compareTransfers(CHANNEL_G, [...chain(3), [1, 3, direct]], withoutFigures);
}

/** Each relay hears only one end of the slow link, so its frames drown those between them. */
export function longDetour(): Promise<void> {
  const direct = { rate: 2, loss: 0.1, broadcastLoss: 0.05 };
  return compareTransfers(CHANNEL_G, [...chain(4), [1, 4, direct]], withoutFigures);
}

/** At 35 m apart, each node also has a slower link to the next but one. */
export function rowOfSeven(): Promise<void> {
  return alongRow(CHANNEL_G, 7, 35);
}

/** Nodes two hops apart cannot sense each other, and collide at the one between. */
export function fourHops(): Promise<void> {
  return compareTransfers(CHANNEL_G, chain(5));
}

/** The ends just hear each other, and a relay stands half way. */
export function nShortcut(): Promise<void> {
  return alongRow(CHANNEL_N, 3, 70);
}

/** Each node hears three on either side. */
export function nRow(): Promise<void> {
  return alongRow(CHANNEL_N, 7, 45);
}

/** There is one path, of slow links, and senders are hidden from each other. */
export function nFourHops(): Promise<void> {
  return alongRow(CHANNEL_N, 5, 100);
}
