// Situations from the field, each with real routers under a key.
import { setTimeout as sleep } from "node:timers/promises";
import { chain, Lab } from "../src/lab/lab.ts";
import type { LabNode } from "../src/lab/node.ts";
import { pingReplies } from "../src/lab/ping.ts";
import { until } from "../src/lab/wait.ts";
import {
  babeld,
  type Contender,
  fieldhop,
  keyFlags,
  sentBytes,
  untilReachable,
  yggdrasil,
} from "./contenders.ts";
import { printTable, repeat, timed } from "./report.ts";

/** In seconds. */
const ABSENCES = [4, 8, 14];

async function secondsFor(action: () => Promise<unknown>): Promise<string> {
  return `${(await timed(action) / 1000).toFixed(2)} s`;
}

async function compare(
  headings: string[],
  measure: (contender: Contender) => Promise<string[]>,
): Promise<void> {
  const contenders = [fieldhop, babeld, yggdrasil];
  printTable([
    ["", ...headings],
    ...await repeat(contenders.length, (n) => measure(contenders[n])),
  ]);
}

async function returns(contender: Contender): Promise<string[]> {
  await using lab = new Lab();
  const [n1, n2, n3] = await lab.build(3, chain(3));
  const target = (await contender.start(lab))(n3);
  await untilReachable(n1, target);
  const ping = n1.spawn(["ping", "-nD", "-i0.2", target]);
  const waits = await repeat(ABSENCES.length, async (n) => {
    await sleep(2000);
    await lab.air.cut(n1, n2);
    await sleep(1000 * ABSENCES[n]);
    await lab.air.restore();
    const backAt = Date.now();
    const hasResumed = () => pingReplies(ping.output).some(({ at }) => at > backAt);
    return await secondsFor(() => until("an answer", hasResumed, 120_000));
  });
  return [contender.name, ...waits];
}

export function backInRange(): Promise<void> {
  return compare(ABSENCES.map((it) => `a flow resumes after ${it} s away`), returns);
}

/** Sends a datagram to each address that is `stem` and a number. */
function sweep(node: LabNode, stem: string, count: number): Promise<string> {
  return node.run("bash", "-c", `for n in {1..${count}}; do echo >/dev/udp/${stem}$n/9; done`);
}

async function sweepPast(contender: Contender): Promise<string[]> {
  await using lab = new Lab();
  const [n1, , , n4, n5] = await lab.build(5, [...chain(4), [2, 5]]);
  const addressOf = await contender.start(lab);
  const isFieldhop = contender === fieldhop;
  // The peers need their routes first. Fieldhop's bystander is to search after the sweep.
  await (isFieldhop ? sleep(2000) : untilReachable(n5, addressOf(n4)));
  // babeld has no route for an absent address, so those datagrams fail at once.
  await sweep(n1, `${addressOf(n1).replace(/\w*:\w+$/, "")}ffff:`, 250).catch(() => {});
  await sleep(1000);
  return [
    contender.name,
    await secondsFor(() => n5.run("ping", "-c1", "-W15", addressOf(n4))),
    isFieldhop ? `${(await n5.control.ask("peers")).length}` : "-",
  ];
}

export function subnetSweep(): Promise<void> {
  return compare(["a bystander's first ping", "the peers that it sees, of 4"], sweepPast);
}

async function plugCable(contender: Contender): Promise<string[]> {
  await using lab = new Lab();
  const [n1, n2] = await lab.build(2, chain(2));
  for (const node of lab.nodes) await lab.attach(node, "e0", "cable");
  await lab.forEach((node) =>
    node.run(..."tc qdisc add dev w0 root tbf rate 5mbit burst 4kb latency 50ms".split(" "))
  );
  await lab.inAir("ip", "link", "set", "n1e0", "down");
  const target = (await contender.start(lab))(n2);
  await untilReachable(n1, target);
  n1.spawn(["ping", "-i0.2", "-s1000", target]);
  const hasLeftRadio = async () => {
    const before = await sentBytes(n1);
    await sleep(500);
    return await sentBytes(n1) - before < 1000;
  };
  await sleep(2000);
  await lab.inAir("ip", "link", "set", "n1e0", "up");
  const time = secondsFor(() => until("the cable", hasLeftRadio, 60_000));
  return [contender.name, await time.catch(() => "not in 60 s")];
}

export function cableAndRadio(): Promise<void> {
  return compare(["a flow moves to the cable"], plugCable);
}

async function crossNarrowLink(contender: Contender): Promise<string[]> {
  await using lab = new Lab();
  const [n1, , n3] = await lab.build(3, chain(3));
  await lab.inAir("ip", "link", "set", "n3w0", "mtu", "1400");
  await lab.forEach((node) => node.run("ethtool", "-K", "w0", "tx", "off"));
  const target = (await contender.start(lab))(n3);
  const server = n3.spawn(["iperf3", "-s", "--forceflush"]);
  await untilReachable(n1, target);
  await until("iperf3", () => server.output.includes("listening"));
  const time = secondsFor(() => n1.run("timeout", "20", "iperf3", "-n", "20M", "-c", target));
  return [contender.name, await time.catch(() => "not in 20 s")];
}

export function hiddenMtu(): Promise<void> {
  return compare(["20 MB cross a link that drops large frames"], crossNarrowLink);
}

/** Fieldhop alone: Yggdrasil has no gateways, and babeld searches for nothing. */
export async function manyDestinations(): Promise<void> {
  const count = 200;
  await using lab = new Lab();
  const [n1, n2, n3] = await lab.build(3, chain(3));
  const outside = await lab.addNode();
  await lab.wire("up0", [n3, "203.0.113.2/24"], [outside, "203.0.113.1/24"]);
  await n3.run("ip", "route", "add", "default", "via", "203.0.113.1");
  const key = await keyFlags(lab);
  await Promise.all([
    n1.start(...key, "--use-gateway"),
    n2.start(...key),
    n3.start(...key, "--gateway", "up0"),
  ]);
  await untilReachable(n1, "203.0.113.1");
  const tcpdump = outside.spawn([
    "tcpdump",
    "-lni",
    "up0",
    "--immediate-mode",
    "-s96",
    "udp port 9",
  ]);
  await until("tcpdump", () => tcpdump.output.includes("listening"));
  const reached = () => new Set(tcpdump.output.match(/198\.51\.100\.\d+/g)).size;
  const time = await secondsFor(async () => {
    await sweep(n1, "198.51.100.", count);
    await until("every datagram", () => reached() === count);
  });
  printTable([[`${count} outside addresses are reached`, time]]);
}
