// Chat after weeks of use: long rooms, old photos, and many who have left. Two laptops share one
// modelled link, under a key.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { ChatClient } from "../src/chat/client.ts";
import type { MessageReport } from "../src/control/chat_reports.ts";
import { FIELDHOP, type LabNode } from "../src/lab/node.ts";
import { RadioLab } from "../src/lab/radio_lab.ts";
import { until } from "../src/lab/wait.ts";
import { fieldhop, keyFlags, sentBytes } from "./contenders.ts";
import { median, printTable, repeat, sum, timed } from "./report.ts";
import { fillContacts, fillRooms } from "./stored_chat.ts";

const LINK = { rate: 18, loss: 0.15, broadcastLoss: 0.05 };
const RUNS = 3;
/** Milliseconds in which receipts and announcements follow a message. */
const AFTERMATH = 6_000;

const chatOf = (node: LabNode) => new ChatClient(node.control);
const fileOf = (size: number) => ({ name: "photo", bytes: randomBytes(size) });

class Pair extends RadioLab {
  /** Both have been in the network, and are stopped. They have not met. */
  async prepare(): Promise<LabNode[]> {
    const nodes = await this.build(2, []);
    await fieldhop.start(this);
    await this.forEach((node) => node.router!.stop());
    await this.air.connect([[1, 2, LINK]]);
    return nodes;
  }

  async up(node: LabNode): Promise<void> {
    await node.start(...await keyFlags(this));
  }

  /** The kilobytes that both send during an action and after it, the routers' own too. */
  async costOf(action: () => Promise<unknown>): Promise<number> {
    const sent = async () => sum(await Promise.all(this.nodes.map(sentBytes)));
    const before = await sent();
    await action();
    await sleep(AFTERMATH);
    return (await sent() - before) / 1000;
  }
}

function arrival(node: LabNode, ...anyOf: MessageReport[]): Promise<unknown> {
  const query = { ids: anyOf.map(({ id }) => id), limit: anyOf.length };
  return until("a message", async () => {
    await sleep(50);
    return (await chatOf(node).messages(query)).some(({ state }) => state === "delivered");
  }, 120_000);
}

async function strangers(seed: number, count: number): Promise<number> {
  await using lab = new Pair(seed);
  const [n1, n2] = await lab.prepare();
  await fillRooms([n1, n2], count);
  await lab.up(n1);
  const news = await chatOf(n1).send("room", "News");
  return await lab.costOf(() => lab.up(n2).then(() => arrival(n2, news)));
}

/** The dearest of three texts before, and of three after. */
async function deletion(seed: number): Promise<number[]> {
  await using lab = new Pair(seed);
  const [n1, n2] = await lab.prepare();
  await fillRooms([n1, n2], 2000);
  await lab.up(n1);
  const dearestText = async () => {
    await lab.up(n2);
    await sleep(AFTERMATH);
    const post = async () => await arrival(n2, await chatOf(n1).send("room", "Hello"));
    return Math.max(...await repeat(3, () => lab.costOf(post)));
  };
  const before = await dearestText();
  await n2.router!.stop();
  await chatOf(n1).delete((await chatOf(n1).send("room", "", fileOf(100_000))).id);
  return [before, await dearestText()];
}

/** An urgent text just after one to the room, and then a listing of 200 of the node's own. */
async function absent(seed: number, count: number): Promise<number[]> {
  await using lab = new Pair(seed);
  const [n1, n2] = await lab.prepare();
  await fillContacts(n1, count);
  await lab.forEach((node) => lab.up(node));
  await sleep(3000);
  const chat = chatOf(n1);
  await arrival(n2, await chat.send("n2", "Hello"));
  await chat.send("room", "Is anyone there?");
  await sleep(500);
  const urgent = await timed(async () =>
    await arrival(n2, await chat.send("n2", "Help", undefined, { isUrgent: true }))
  );
  await repeat(200, () => chat.send("room", "Hello"));
  const listing = await timed(() =>
    n1.run(...FIELDHOP, "outbox", "--json", "--state-dir", n1.stateDir)
  );
  return [urgent / 1000, listing / 1000];
}

async function newcomer(seed: number): Promise<number[]> {
  await using lab = new Pair(seed);
  const [n1, n2] = await lab.prepare();
  await fillRooms([n1], 2000);
  await lab.up(n1);
  const post = () => chatOf(n1).send("room", "", fileOf(1e6));
  const photos = await repeat(30, post);
  await lab.up(n2);
  const map = await post();
  const awaited = [[map], photos];
  return await Promise.all(awaited.map(async (it) => await timed(() => arrival(n2, ...it)) / 1000));
}

export async function longOperation(): Promise<void> {
  const rows = [["", "Median", "Worst"]];
  async function measure(
    unit: string,
    labels: string[],
    run: (seed: number) => Promise<number | number[]>,
  ): Promise<void> {
    const runs = await repeat(RUNS, async (index) => [await run(index + 1)].flat());
    for (const [column, label] of labels.entries()) {
      const values = runs.map((it) => it[column]);
      const figures = [median(values), Math.max(...values)];
      rows.push([label, ...figures.map((it) => `${it.toFixed(unit === "s" ? 2 : 0)} ${unit}`)]);
    }
  }
  for (const count of [2000, 20_000]) {
    await measure("kB", [`two rooms of ${count} differ by one`], (it) => strangers(it, count));
  }
  await measure("kB", ["a text to a room of 2000", "the same, after a deletion"], deletion);
  for (const count of [50, 500]) {
    const labels = [
      `an urgent text, with ${count} absent`,
      `outbox --json, with ${count} contacts`,
    ];
    await measure("s", labels, (it) => absent(it, count));
  }
  await measure("s", ["a new map, behind 30 photos", "the first of those photos"], newcomer);
  printTable(rows);
}
