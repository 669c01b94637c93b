// Groups and service location, on real routers under a key.
import { setTimeout as sleep } from "node:timers/promises";
import type { ServiceReport } from "../src/extensions/services/reports.ts";
import { chain, grid, Lab } from "../src/lab/lab.ts";
import type { LabNode } from "../src/lab/node.ts";
import { until } from "../src/lab/wait.ts";
import { groupAt, member, sender } from "../tests/support/groups.ts";
import { fieldhop, keyed } from "./contenders.ts";
import { printTable, repeat, spread, timed } from "./report.ts";

/** On a grid of three by three, with members at opposite corners and 20 datagrams a second. */
export async function groups(): Promise<void> {
  await using lab = new Lab();
  const nodes = await lab.build(9, grid([1, 2, 3, 4, 5, 6, 7, 8, 9], 3));
  await fieldhop.start(lab);
  const [near, far] = [nodes[0], nodes[8]];
  const upstreamOf = async (node: LabNode, group: string) => {
    const hop = (await groupAt(node, group))?.nextHops.find((it) => it.direction === "upstream");
    return nodes.find(({ linkLocal }) => linkLocal === hop?.address);
  };

  /** The longest gap at a member after a link in the middle of the branch goes silent. */
  const repair = async (group: string, from: LabNode, to: Awaited<ReturnType<typeof member>>) => {
    const program = sender(from, group);
    const more = (count: number, before = to.numbers(from).length) =>
      until("datagrams", () => to.numbers(from).length > before + count);
    await more(10);
    await sleep(Math.random() * 2000);
    const relay = (await upstreamOf(far, group))!;
    await lab.air.cut(relay, (await upstreamOf(relay, group))!);
    await more(30);
    await program.stop();
    await lab.air.restore();
    const arrivals = to.arrivals().filter((it) => it.from === from.name);
    const numbers = arrivals.map(({ number }) => number);
    return {
      gap: Math.max(...arrivals.slice(1).map(({ at }, index) => at - arrivals[index].at)),
      lost: Math.max(...numbers) - Math.min(...numbers) + 1 - new Set(numbers).size,
    };
  };

  const runs = await repeat(5, async (run) => {
    const group = run % 2 ? `ff05::${run + 1}:0` : `239.1.2.${run + 1}`;
    const first = await member(near, group);
    await until("a tree", async () => (await groupAt(near, group))?.state === "leading");
    const tree = Date.now() - first.joinedAt;
    const flow = sender(near, group);
    await until("the flow", () => first.numbers(near).length > 0);
    const late = await member(far, group);
    const join = (await until("a datagram", () => late.arrivals()[0])).at - late.joinedAt;
    await flow.stop();
    const counting = await member(far, group);
    const down = await repair(group, near, counting);
    const up = await repair(group, far, first);
    await Promise.all([first, late, counting].map((it) => it.leave()));
    return { tree, join, down, up };
  });
  const repairs = (way: "down" | "up") =>
    `${spread(runs.map((it) => it[way].gap))}, ${
      runs.reduce((sum, it) => sum + it[way].lost, 0)
    } lost`;
  printTable([
    ["the first member's join to a tree", spread(runs.map(({ tree }) => tree))],
    ["a join four hops away to the first datagram", spread(runs.map(({ join }) => join))],
    ["gap at a silent break, with data from the leader", repairs("down")],
    ["the same, with data toward the leader", repairs("up")],
  ]);
}

export async function locate(): Promise<void> {
  const runs = await repeat(5, async () => {
    await using lab = new Lab();
    const nodes = await lab.build(5, chain(5));
    await keyed("", "--service", "tcp/8080", "--service", "tcp/8081").start(lab);
    const [first, last] = [nodes[0], nodes[4]];
    for (const port of ["8080", "8081"]) {
      const server = last.spawn(["iperf3", "-s", "--forceflush", "-p", port]);
      await until("iperf3", () => server.output.includes("listening"));
    }
    const timeToFind = (ask: () => Promise<ServiceReport[]>) =>
      timed(async () => {
        if ((await ask())[0]?.address !== last.ipv4) throw new Error("The provider was not found");
      });
    return [
      await timeToFind(async () =>
        JSON.parse((await first.fieldhop("locate", "tcp/8080", "--json")).stdout)
      ),
      await timeToFind(() => first.control.ask("locate", { service: "tcp/8081" })),
    ];
  });
  printTable([
    [
      "`fieldhop locate` over four hops, from launch to exit, on new routers",
      spread(runs.map(([it]) => it)),
    ],
    ["then another service, by the control socket", spread(runs.map(([, it]) => it))],
  ]);
}
