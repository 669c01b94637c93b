import assert from "node:assert/strict";
import { groupAt, member, sender } from "../support/groups.ts";
import {
  assertReaches,
  capture,
  counters,
  grid,
  keyFile,
  labTest,
  sleep,
  until,
} from "../support/lab.ts";

const GROUP = "239.1.2.3";
const GROUP6 = "ff05::1:2:3";
const QUICK = ["--set", "aodv.group_hello_interval=1s", "--set", "aodv.rreq_wait_time=150ms"];

/** Waits for ten more datagrams from a sender at each member. */
async function flowing(from, ...members) {
  const before = members.map((it) => it.numbers(from).length);
  await until(
    `datagrams from ${from.name}`,
    () => members.every((it, index) => it.numbers(from).length >= before[index] + 10),
  );
}

function assertEachOnce(numbers) {
  const first = Math.min(...numbers);
  assert.deepEqual(numbers.toSorted((a, b) => a - b), numbers.map((_, index) => first + index));
}

/** Waits until the nodes are all on one tree, and returns its leader's address. */
function oneTree(address, ...nodes) {
  return until("one tree", async () => {
    const groups = await Promise.all(nodes.map((node) => groupAt(node, address)));
    const leaders = new Set(groups.map((it) => it?.state !== "heard" && it?.leader));
    return leaders.size === 1 && groups[0]?.leader;
  });
}

// 1 ─ 2 ─ 3
// │   │   │
// 4 ─ 5 ─ 6
labTest(
  "ordinary sockets use groups across a private mesh with cycles",
  6,
  grid([1, 2, 3, 4, 5, 6], 3),
  async (lab, [n1, n2, n3, n4, n5, n6], { step }) => {
    await lab.start(...keyFile(lab), ...QUICK, "--route", "239.9.0.0/16");
    const at = (address) => lab.nodes.find(({ linkLocal }) => linkLocal === address);
    const programs = new Set();
    const kept = (program) => programs.add(program) && program;
    let one, six;

    await step("the first member leads, and each datagram arrives once, encrypted", async () => {
      one = await member(n1, GROUP);
      await until("a leader", async () => (await groupAt(n1, GROUP))?.state === "leading");
      six = await member(n6, GROUP);
      await oneTree(GROUP, n1, n6);
      const stop = await capture(lab, n6);
      kept(sender(n1, GROUP));
      await flowing(n1, six);
      assert.equal(six.numbers(n1)[0], 0);
      assertEachOnce(six.numbers(n1));
      const captured = Deno.readTextFileSync(await stop());
      assert.ok(captured.length > 1000 && !captured.includes(" ".repeat(20)));
      assert.match(
        (await n6.fieldhop("groups")).stdout,
        /239.1.2.3 +attached +member +10.109.0.1 +3/,
      );
      const [listed] = JSON.parse((await n1.fieldhop("groups", "--json")).stdout);
      assert.deepEqual([listed.isSender, listed.nextHops[0].direction], [true, "downstream"]);
    });

    await step("a branch in use is repaired, and no datagram is lost or doubled", async () => {
      const upstream = async () => (await groupAt(n6, GROUP)).nextHops[0]?.address;
      const former = await upstream();
      await lab.air.cut(n6, at(former));
      await until("another upstream", async () => ![former, undefined].includes(await upstream()));
      await flowing(n1, six);
      assertEachOnce(six.numbers(n1));
      await lab.air.restore();
    });

    await step("a partition gets a leader of its own, and the trees merge again", async () => {
      const three = await member(n3, GROUP);
      await oneTree(GROUP, n1, n3, n6);
      await lab.air.cut(n2, n3);
      await lab.air.cut(n5, n6);
      await until("a new leader", async () => await oneTree(GROUP, n3, n6) !== n1.ipv4);
      kept(sender(n3, GROUP));
      await flowing(n3, six);
      assert.deepEqual(one.numbers(n3), []);
      await lab.air.restore();
      assert.notEqual(await oneTree(GROUP, n1, n3, n6), n1.ipv4);
      await flowing(n3, one);
      await flowing(n1, three, six);
      for (const it of [one.numbers(n3), six.numbers(n1)]) {
        assert.equal(new Set(it).size, it.length);
      }
      await Promise.all([one, three, six].map((it) => it.leave()));
      for (const program of programs) await program.stop();
    });

    await step("in IPv6, a sender that is no member reaches them, in fragments", async () => {
      const members = [await member(n3, GROUP6), await member(n5, GROUP6)];
      await oneTree(GROUP6, n3, n5);
      const program = sender(n1, GROUP6, 3000);
      await flowing(n1, ...members);
      for (const it of members) assertEachOnce(it.numbers(n1));
      const { isMember, isSender } = await groupAt(n1, GROUP6);
      assert.deepEqual([isMember, isSender], [false, true]);
      await Promise.all([program.stop(), ...members.map((it) => it.leave())]);
    });

    await step("iperf, which names no interface, joins and sends by a route", async () => {
      const server = n4.spawn(["iperf", "-su", "-B", "239.9.0.1"]);
      await until("a leader", async () => (await groupAt(n4, "239.9.0.1"))?.state === "leading");
      await n3.run("iperf", "-u", "-c", "239.9.0.1", "-l1000", "-b1M", "-t1");
      const [, lost, total] = await until(
        "a report",
        () => server.output.match(/ (\d+)\/ *(\d+) /),
      );
      assert.ok(lost === "0" && total > 100, server.output);
      await server.stop("SIGKILL");
    });

    await step("a group that nobody has joined is counted, and unicast is unharmed", async () => {
      const program = sender(n2, "239.7.7.7");
      await until("the count", async () => (await counters(n2)).droppedUnknownGroup > 0);
      await program.stop();
      await assertReaches(n1, n6.ipv4);
    });

    await step("with the last member and sender gone, the mesh falls silent", async () => {
      const statuses = () => Promise.all(lab.nodes.map(({ control }) => control.ask("status")));
      await until("no tree", async () => (await statuses()).every(({ tables }) => !tables.trees));
      const sent = async () => `${(await statuses()).map((it) => it.counters.controlPacketsSent)}`;
      await until("silence for over a hello interval", async () => {
        const before = await sent();
        await sleep(1500);
        return before === await sent();
      });
    });
  },
);
