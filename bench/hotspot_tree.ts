// Routing in hotspot mode. Each access point is a bridge that passes no frame between its stations.
import { setTimeout as sleep } from "node:timers/promises";
import { Lab, type Pairs } from "../src/lab/lab.ts";
import type { LabNode } from "../src/lab/node.ts";
import { pingReplies, timelyReplies } from "../src/lab/ping.ts";
import { until } from "../src/lab/wait.ts";
import { type Contender, fieldhop, keyed } from "./contenders.ts";
import { printTable, spread, sum } from "./report.ts";

/** Each access point, and a station that has joined it. */
const TREE: Pairs = [[1, 2], [1, 3], [2, 4], [2, 5], [3, 6], [6, 7]];
/** No two share a node, so each needs a search of its own. */
const SEARCHES: Pairs = [[4, 7], [5, 6], [2, 3]];
const FLOW = { seconds: 60, pingsPerSecond: 10 };
/** Milliseconds. The first is until the neighbours of the start are no longer taken to be in range. */
const REST = { afterStart: 20_000, afterSearch: 1_500 };

/** Adds the nodes to an empty lab, each with both interfaces. The root's station has joined nobody. */
export async function joinHotspots(lab: Lab, tree: Pairs): Promise<LabNode[]> {
  await lab.air.connect(tree);
  for (let number = 1; number <= tree.length + 1; number++) {
    const node = await lab.addNode();
    const parent = tree.find(([, station]) => station === number)?.[0] ?? 0;
    await lab.attach(node, "fh0ap", `cell${number}`);
    await lab.attach(node, "fh0sta", `cell${parent}`);
  }
  return lab.nodes;
}

/** The control packets that all send during `action`, those of them that are multicast, and octets. */
async function controlDuring(lab: Lab, action: () => Promise<void>): Promise<number[]> {
  const captures = lab.nodes.flatMap((node) =>
    node.interfaces.map((it) =>
      node.spawn(["tcpdump", "-Qout", "-elni", it, "--immediate-mode", "-s128", "udp port 269"])
    )
  );
  await until("tcpdump", () => captures.every(({ output }) => output.includes("listening")));
  await action();
  await Promise.all(captures.map((it) => it.stop()));
  const packets = captures.flatMap(({ output }) => [...output.matchAll(/\), length (\d+):.*/g)]);
  const multicasts = packets.filter(([line]) => line.includes("> ff02::6d"));
  return [packets.length, multicasts.length, sum(packets.map(([, size]) => Number(size)))];
}

export async function measureHotspots(contender: Contender): Promise<string[]> {
  await using lab = new Lab();
  await lab.build(0, []);
  const nodes = await joinHotspots(lab, TREE);
  await contender.start(lab);
  await sleep(REST.afterStart);
  const ping = async ([from, to]: Pairs[number], ...flags: string[]) =>
    (await nodes[from - 1].attempt("ping", "-n", "-W5", ...flags, nodes[to - 1].ipv4)).stdout;

  const times: number[] = [];
  const searching = await controlDuring(lab, async () => {
    for (const pair of SEARCHES) {
      times.push(...pingReplies(await ping(pair, "-c1")).map((it) => it.roundTripMs));
      await sleep(REST.afterSearch);
    }
  });
  const count = FLOW.seconds * FLOW.pingsPerSecond;
  let answered = 0;
  const flowing = await controlDuring(lab, async () => {
    const output = await ping(SEARCHES[0], `-c${count}`, `-i${1 / FLOW.pingsPerSecond}`);
    answered = timelyReplies(output).length;
  });
  const cell = ([packets, multicasts, octets]: number[]) =>
    `${packets.toFixed(0)} (${multicasts.toFixed(0)}), ${octets.toFixed(0)} B`;
  return [
    contender.name,
    cell(searching.map((it) => it / SEARCHES.length)),
    spread(times),
    cell(flowing),
    `${answered} of ${count}`,
  ];
}

export async function hotspotTree(): Promise<void> {
  printTable([
    ["", "packets (multicasts) a search", "first ping", "in a minute of a flow", "answered"],
    await measureHotspots(fieldhop),
    await measureHotspots(keyed("with no thinning", "--set", "aodv.flood_suppression=0")),
  ]);
}
