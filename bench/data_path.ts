// Two hops: n1 to n3 through n2, with every contender on the same kind of links.
import { setTimeout as sleep } from "node:timers/promises";
import { chain, Lab } from "../src/lab/lab.ts";
import type { LabNode } from "../src/lab/node.ts";
import { pingReplies } from "../src/lab/ping.ts";
import { until } from "../src/lab/wait.ts";
import {
  babeld,
  type Contender,
  fieldhop,
  keyed,
  openFieldhop,
  untilReachable,
  wireguard,
  yggdrasil,
} from "./contenders.ts";
import { residentMegabytes } from "./process_use.ts";
import { median, percent, printTable, repeat } from "./report.ts";

const KERNEL = { ...babeld, name: "kernel, under babeld" };
const ALL = [
  fieldhop,
  openFieldhop,
  keyed("Fieldhop, with a key, --plain", "--plain"),
  yggdrasil,
  wireguard,
  KERNEL,
];

const NO_OFFLOAD = ["ethtool", "-K", "w0", "tso", "off", "tx-udp-segmentation", "off", "gro", "on"];
const SHAPER = "tc qdisc add dev w0 root tbf rate 54mbit burst 32kb latency 50ms".split(" ");

interface Path {
  readonly nodes: LabNode[];
  readonly target: string;
}

async function onTwoHops<T>(
  contender: Contender,
  linkSetUp: string[] | undefined,
  measure: (path: Path) => Promise<T>,
): Promise<T> {
  await using lab = new Lab();
  const nodes = await lab.build(3, chain(3));
  if (linkSetUp) await lab.forEach((node) => node.run(...linkSetUp));
  const target = (await contender.start(lab))(nodes[2]);
  const server = nodes[2].spawn(["iperf3", "-s", "--forceflush"]);
  await untilReachable(nodes[0], target);
  await until("iperf3", () => server.output.includes("listening"));
  const result = await measure({ nodes, target });
  await lab.forEach((node) => node.router!.stop());
  return result;
}

/** What the receiver counted, after a second that is left out. */
async function iperf(
  { nodes: [n1], target }: Path,
  seconds: number,
  ...flags: string[]
): Promise<number> {
  const output = await n1.run("iperf3", "-J", "-O1", `-t${seconds}`, "-c", target, ...flags);
  await sleep(300);
  return JSON.parse(output).end.sum_received.bits_per_second as number;
}

const megabits = async (path: Path, seconds = 3) => await iperf(path, seconds) / 1e6;

async function packetRate(path: Path): Promise<number> {
  return await iperf(path, 3, "-u", "-b0", "-l64") / 8 / 64;
}

async function pingTime(
  { nodes: [n1], target }: Path,
  count: number,
  interval: number,
): Promise<number> {
  const output = await n1.run("ping", "-n", `-c${count}`, `-i${interval}`, target);
  return median(pingReplies(output).map(({ roundTripMs }) => roundTripMs));
}

async function compare(
  unit: string,
  digits: number,
  linkSetUp: string[] | undefined,
  measure: (path: Path) => Promise<number>,
): Promise<void> {
  const results = await repeat(ALL.length, (n) => onTwoHops(ALL[n], linkSetUp, measure));
  const base = results[ALL.indexOf(yggdrasil)];
  printTable([
    ["", unit, "× Yggdrasil"],
    ...ALL.map(({ name }, n) => [name, results[n].toFixed(digits), (results[n] / base).toFixed(2)]),
  ]);
}

const ofThree = (measure: (path: Path) => Promise<number>) => async (path: Path) =>
  median(await repeat(3, () => measure(path)));

export const throughput = () => compare("TCP, Mbit/s", 0, undefined, ofThree(megabits));
export const frames = () => compare("TCP, Mbit/s", 0, NO_OFFLOAD, ofThree(megabits));
export const smallPackets = () =>
  compare("64-byte UDP a second", 0, undefined, ofThree(packetRate));

/** Both ways of being: code that has hardly run, and code that a transfer has had compiled. */
export async function roundTrip(): Promise<void> {
  await compare("median ms, just started", 3, undefined, (path) => pingTime(path, 300, 0.02));
  await compare("median ms, after a transfer", 3, undefined, async (path) => {
    await megabits(path, 2);
    return await pingTime(path, 300, 0.02);
  });
}

export async function shaped(): Promise<void> {
  const contenders = [fieldhop, yggdrasil, wireguard, KERNEL];
  const results = await repeat(
    contenders.length,
    (n) =>
      onTwoHops(contenders[n], SHAPER, async (path) => {
        const listening = new AbortController();
        const breaks = contenders[n] === fieldhop
          ? path.nodes.map((it) => countBreaks(it, listening.signal))
          : [];
        const [rate, ping] = await Promise.all([
          megabits(path, 12),
          sleep(2000).then(() => pingTime(path, 180, 0.05)),
        ]);
        listening.abort();
        return { rate, ping, breaks: (await Promise.all(breaks)).join("+") || "-" };
      }),
  );
  const kernel = results.at(-1)!;
  printTable([
    ["", "TCP, Mbit/s", "of the kernel's", "ping under load, ms", "× the kernel's", "link breaks"],
    ...results.map(({ rate, ping, breaks }, n) => [
      contenders[n].name,
      rate.toFixed(1),
      percent(rate, kernel.rate),
      ping,
      (ping / kernel.ping).toFixed(2),
      breaks,
    ]),
  ]);
}

async function countBreaks(node: LabNode, signal: AbortSignal): Promise<number> {
  const events = await Array.fromAsync(node.control.follow("events", signal));
  return events.filter((it) => it.type === "neighbor" && it.neighbor.state === "lost").length;
}

/** Routers beside the relay have the clients, and real discoveries fill the tables of n1 and n2. */
export async function manyRoutes(): Promise<void> {
  const rateWith = (routes: number) => {
    const address = (n: number) => `10.109.${1 + (n >> 8)}.${n & 255}`;
    const limits = ["limit", "burst"].flatMap((
      it,
    ) => ["--set", `aodv.control_traffic_${it}=20000`]);
    const base = keyed("", ...limits);
    const contender: Contender = {
      name: "",
      async start(lab) {
        const addressOf = await base.start(lab);
        const [n1, n2] = lab.nodes;
        const clients = Array.from({ length: routes }, (_, n) => `${address(n)}/32`);
        // One router's settings cannot hold them all.
        for (let owners = 4, index = 0; index < owners; index++) {
          const owner = await lab.addNode();
          await lab.attach(owner);
          await lab.air.link(n2, owner);
          const own = clients.filter((_, n) => n % owners === index).map((it) => `--client=${it}`);
          await owner.start("--key-file", `${lab.folder}/mesh.key`, ...limits, ...own);
        }
        const sendToEach =
          'for a in "$@"; do echo >/dev/udp/$a/9; ((++n % 20)) || sleep 0.04; done';
        await until("the routes", async () => {
          const known = new Set(
            (await n1.control.ask("routes")).map(({ destination }) => destination),
          );
          const missing = clients.filter((it) => !known.has(it)).slice(0, 1000);
          await n1.run("bash", "-c", sendToEach, "-", ...missing.map((it) => it.split("/")[0]));
          return missing.length === 0;
        }, 150_000);
        return addressOf;
      },
    };
    return onTwoHops(contender, undefined, async (path) => {
      const rate = await ofThree(packetRate)(path);
      return { rate, size: (await path.nodes[1].control.ask("status")).tables.routes };
    });
  };
  const [few, many] = [await rateWith(8), await rateWith(10_000)];
  printTable([
    ["routes at the relay", "64-byte UDP a second", "of the first"],
    ...[few, many].map(({ size, rate }) => [size, rate.toFixed(0), percent(rate, few.rate)]),
  ]);
}

export async function endurance(): Promise<void> {
  await onTwoHops(fieldhop, undefined, async (path) => {
    const rows: (string | number)[][] = [[
      "minute",
      "Mbit/s",
      "sender MB",
      "relay MB",
      "receiver MB",
    ]];
    for (let minute = 1; minute <= 10; minute++) {
      const rate = await megabits(path, 59);
      rows.push([
        minute,
        rate.toFixed(0),
        ...path.nodes.map((it) => residentMegabytes(it.router!.pid).toFixed(0)),
      ]);
    }
    printTable(rows);
  });
}
