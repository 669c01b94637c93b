// Messages and files over a live route, and messages carried across a partition. All under a key.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { ChatClient } from "../src/chat/client.ts";
import type { MessageReport } from "../src/control/chat_reports.ts";
import { chain, Lab } from "../src/lab/lab.ts";
import type { LabNode } from "../src/lab/node.ts";
import { until } from "../src/lab/wait.ts";
import { fieldhop, untilReachable } from "./contenders.ts";
import { residentMegabytes } from "./process_use.ts";
import { percentile, printTable, repeat, spread, timed } from "./report.ts";

const chatOf = (node: LabNode) => new ChatClient(node.control);

async function isDelivered(node: LabNode, { id }: MessageReport): Promise<boolean> {
  return (await chatOf(node).message(id).catch(() => {}))?.state === "delivered";
}

/** From the call of `send` until the recipient's router tells its user. */
async function crossing(from: LabNode, to: LabNode): Promise<number> {
  const changes = chatOf(to).changes();
  await changes.next();
  await sleep(500);
  const time = await timed(() => Promise.all([chatOf(from).send(to.name, "hi"), changes.next()]));
  await changes.return(undefined);
  return time;
}

/** From the call of `send` until the receipt. */
function transfer(from: LabNode, to: LabNode, size: number): Promise<number> {
  return timed(async () => {
    const sent = await chatOf(from).send(to.name, "", { name: "f", bytes: randomBytes(size) });
    await until("the file", () => isDelivered(from, sent), 120_000);
  });
}

async function startChain(lab: Lab, count: number): Promise<LabNode[]> {
  const nodes = await lab.build(count, chain(count));
  await fieldhop.start(lab);
  await sleep(2000);
  return nodes;
}

export async function message(): Promise<void> {
  await using lab = new Lab();
  const [n1, , n3, , n5] = await startChain(lab, 5);
  await untilReachable(n1, n5.ipv4);
  const first = await crossing(n1, n5);
  const times = await repeat(21, () => crossing(n1, n5));
  await sleep(20_000);
  const [used, unused] = [n5, n3].map(({ router }) => residentMegabytes(router!.pid).toFixed(0));
  const file = await transfer(n1, n5, 20e6);
  printTable([
    ["a message over four hops", spread(times)],
    ["the first, which starts both workers", `${first.toFixed(0)} ms`],
    ["a file of 20 MB, until its receipt", `${(file / 1000).toFixed(1)} s`],
    ["idle memory, with chat used and unused", `${used} MB, ${unused} MB`],
  ]);
}

/** A file of 1 MB by chat, and then TCP for ten seconds, over two hops that each lose a fifth. */
export async function lossy(): Promise<void> {
  await using lab = new Lab();
  const [n1, , n3] = await startChain(lab, 3);
  const server = n3.spawn(["iperf3", "-s", "--forceflush"]);
  await until("iperf3", () => server.output.includes("listening"));
  await lab.air.connect(chain(3), { loss: 0.2 });
  const times = await repeat(7, () => transfer(n1, n3, 1e6));
  const [low, middle, high] = [1, 0.5, 0].map((it) => (8e6 / percentile(times, it)).toFixed(0));
  const { stdout } = await n1.attempt("iperf3", "-J", "-t10", "-c", n3.ipv4);
  const tcp = JSON.parse(stdout || "{}").end?.sum_received?.bits_per_second;
  printTable([
    ["", "kbit/s"],
    ["chat", `${middle} (${low} to ${high}, n=${times.length})`],
    ["TCP", tcp === undefined ? "did not finish" : (tcp / 1000).toFixed(0)],
  ]);
}

/** n4 is out of reach. n2 and n3 take copies, n1 leaves, and then n3 alone meets n4. */
async function carryOnce(): Promise<number[]> {
  await using lab = new Lab();
  const [n1, n2, n3, n4] = await startChain(lab, 4);
  await lab.air.isolate(n4);
  const carries = async (node: LabNode) => (await chatOf(node).status()).carried.messages > 0;
  const sent = await chatOf(n1).send("n4", "hi");
  const handing = await timed(async () => {
    // Asking a carrier sooner would start its worker for it.
    await until("a carrier", async () => (await chatOf(n1).message(sent.id)).state === "carried");
    for (const node of [n2, n3]) await until("a copy", () => carries(node));
  });
  await lab.air.isolate(n1);
  await sleep(3000 + Math.random() * 6000);
  await lab.air.connect([[3, 4]]);
  const meeting = await timed(() => until("the receipt", async () => !await carries(n3), 60_000));
  await sleep(Math.random() * 3000);
  await lab.air.connect(chain(3));
  const clearing = await timed(() =>
    until("the end", async () => await isDelivered(n1, sent) && !await carries(n2), 60_000)
  );
  return [handing, meeting, clearing];
}

export async function carry(): Promise<void> {
  const runs = await repeat(5, carryOnce);
  printTable([
    "from `send` until both nodes in reach hold it",
    "from a carrier's meeting the recipient until the receipt",
    "from its return until the author knows, and no copy is left",
  ].map((label, column) => [label, spread(runs.map((run) => run[column]))]));
}
