// Repair, silence, the first ping, restarts, and the idle process.
import { setTimeout as sleep } from "node:timers/promises";
import { chain, Lab } from "../src/lab/lab.ts";
import type { LabNode } from "../src/lab/node.ts";
import { longestGap, pingReplies, timelyReplies } from "../src/lab/ping.ts";
import { until } from "../src/lab/wait.ts";
import { type Contender, fieldhop, ROUTERS, untilReachable } from "./contenders.ts";
import { cpuSeconds, residentMegabytes } from "./process_use.ts";
import { median, printTable, repeat, spread, sum, timed } from "./report.ts";

async function transmitted(node: LabNode, unit: "packets" | "bytes"): Promise<number> {
  return Number(await node.run("cat", `/sys/class/net/w0/statistics/tx_${unit}`));
}

/** The longest gap at 20 pings a second across a diamond, whose relay in use goes out of range. */
async function repairGap(contender: Contender): Promise<number> {
  await using lab = new Lab();
  const [n1, n2, n3, n4] = await lab.build(4, [[1, 2], [1, 3], [2, 4], [3, 4]]);
  const target = (await contender.start(lab))(n4);
  await untilReachable(n1, target);
  // A proactive protocol needs time to learn the spare path as well.
  await sleep(contender === fieldhop ? 0 : 20_000);
  const ping = n1.spawn(["ping", "-nD", "-i0.05", "-w120", target]);
  const counts = () => Promise.all([n2, n3].map((relay) => transmitted(relay, "packets")));
  const before = await counts();
  await sleep(2000);
  const after = await counts();
  await lab.air.isolate(after[0] - before[0] > after[1] - before[1] ? n2 : n3);
  const cutAt = Date.now();
  const hasResumed = () => timelyReplies(ping.output).filter(({ at }) => at > cutAt).length > 20;
  await until("the repair", hasResumed, 110_000);
  return longestGap(timelyReplies(ping.output));
}

export async function repair(): Promise<void> {
  const gaps = await repeat(
    ROUTERS.length,
    (n) => repeat(n ? 3 : 9, () => repairGap(ROUTERS[n])),
  );
  printTable([
    ["", "gap after a silent relay failure", "× Fieldhop"],
    ...ROUTERS.map((
      { name },
      n,
    ) => [name, spread(gaps[n]), (median(gaps[n]) / median(gaps[0])).toFixed(1)]),
  ]);
}

export async function idle(): Promise<void> {
  const seconds = 60;
  const rows = [["", "datagrams and segments a minute", "B/s a node", "memory", "of a core"]];
  for (const contender of ROUTERS) {
    await using lab = new Lab();
    const nodes = await lab.build(5, chain(5));
    await untilReachable(nodes[0], (await contender.start(lab))(nodes[4]));
    await sleep(20_000);
    const relay = nodes[2];
    const { pid } = relay.router!;
    const tcpdump = relay.spawn(["tcpdump", "-Q", "out", "-elni", "w0", "udp or tcp"]);
    const cpuBefore = cpuSeconds(pid);
    await sleep(seconds * 1000);
    const cpu = (cpuSeconds(pid) - cpuBefore) / seconds;
    await tcpdump.stop();
    const sizes = [...tcpdump.output.matchAll(/\), length (\d+):/g)].map(([, size]) =>
      Number(size)
    );
    rows.push([
      contender.name,
      `${sizes.length}`,
      (sum(sizes) / seconds).toFixed(0),
      `${residentMegabytes(pid).toFixed(0)} MB`,
      `${(100 * cpu).toFixed(2)}%`,
    ]);
  }
  printTable(rows);
}

export async function firstPing(): Promise<void> {
  const times = await repeat(9, async () => {
    await using lab = new Lab();
    const nodes = await lab.build(5, chain(5));
    await lab.start();
    return pingReplies(await nodes[0].run("ping", "-nc1", "-W15", nodes[4].ipv4))[0].roundTripMs;
  });
  printTable([["first ping over four hops, on new routers", spread(times)]]);
}

export async function restart(): Promise<void> {
  await using lab = new Lab();
  const [n1, , , , n5] = await lab.build(5, chain(5));
  await lab.start();
  const timeRestart = async (losesState: boolean) => {
    await untilReachable(n1, n5.ipv4);
    await n1.router!.stop("SIGKILL");
    if (losesState) await Deno.remove(n1.stateDir, { recursive: true });
    return await timed(async () => {
      await n1.start();
      await n1.run("ping", "-c1", "-W15", n5.ipv4);
    });
  };
  printTable([
    [
      "from launch to a ping's answer, after kill -9",
      spread(await repeat(5, () => timeRestart(false))),
    ],
    ["the same with the state directory lost", spread(await repeat(5, () => timeRestart(true)))],
  ]);
}
