// The quick set. `deno task loops` runs the long one.
import assert from "node:assert/strict";
import { Tree } from "../../src/extensions/multicast/tree.ts";
import { resultsOf } from "../../src/sim/results.ts";
import { DEFAULT_SCENARIO } from "../../src/sim/scenario.ts";
import { readScenario } from "../../src/sim/scenario_schema.ts";
import { Simulation } from "../../src/sim/simulation.ts";
import { CHAOS_GROUP, GroupChaos } from "../support/group_chaos.ts";
import { slowTest } from "../support/kinds.ts";
import { QosChaos } from "../support/qos_chaos.ts";

const simulate = (values) =>
  resultsOf(new Simulation(readScenario({ values, locate: () => "here" })).run());

Deno.test("no tree has a cycle after any event of 30 random runs, and each heals into one", () => {
  let healed = 0;
  for (let seed = 1; seed <= 30; seed++) {
    const chaos = new GroupChaos(seed).run().heal();
    chaos.runUntil(chaos.now + 260_000);
    assert.deepEqual(chaos.violations, [], `seed ${seed}`);
    const trees = chaos.nodes.map(({ extensions }) => extensions.multicast.trees.find(CHAOS_GROUP));
    const members = trees.flatMap((tree, index) => tree?.isMember ? [index] : []);
    // On a chain, the tree is just the stretch from the first member to the last.
    const expected = trees.map((_, index) => index >= members[0] && index <= members.at(-1));
    assert.deepEqual(trees.map((tree) => tree?.isAttached ?? false), expected, `seed ${seed}`);
    const leaders = trees.filter((tree) => tree?.leadership);
    assert.equal(leaders.length, Math.min(1, members.length), `seed ${seed}`);
    if (members.length > 1) healed++;
  }
  assert.ok(healed > 15);
});

Deno.test("if a router takes any position that it is offered, the checker finds a cycle", () => {
  const { graft } = Tree.prototype;
  // As in the draft: the link counts as soon as it is activated.
  Tree.prototype.graft = function (neighbor, ...rest) {
    graft.call(this, neighbor, ...rest);
    const position = { seqNum: this.highest + 1, hops: 1, leader: this.trees.self };
    this.receive({ flags: 0x08, position }, neighbor);
  };
  try {
    const hasCycle = (seed) =>
      new GroupChaos(seed).run().violations.some((it) => it.kind === "loop");
    assert.ok(Array.from({ length: 100 }, (_, seed) => seed).some(hasCycle));
  } finally {
    Tree.prototype.graft = graft;
  }
});

slowTest(
  "a moving group gets each datagram once, for fewer frames than plain flooding takes",
  () => {
    const scenario = { speed: 5, flows: 0, duration: 60 };
    const group = { members: 10, senders: 2, outsiders: 1 };
    const frames = { tree: 0, flood: 0, plain: 0 };
    for (const seed of [1, 2, 3]) {
      const tree = simulate({ ...scenario, seed, group });
      const aodv = { flood_suppression: 0 };
      const flood = simulate({ ...scenario, seed, aodv, group: { ...group, floods: true } });
      assert.deepEqual([tree.loops, tree.group.duplicates], [0, 0]);
      assert.equal(tree.group.deliverable, flood.group.deliverable);
      assert.ok(
        tree.group.deliverable > 4000 && tree.group.delivered >= 0.95 * tree.group.deliverable,
      );
      frames.tree += tree.radio.transmissions;
      frames.flood += flood.radio.transmissions;
      // A plain flood takes a frame from each router. Those of a busy mesh share packets.
      frames.plain += flood.group.sent * DEFAULT_SCENARIO.nodes;
    }
    assert.ok(frames.tree < frames.plain / 2 && frames.tree < frames.flood, JSON.stringify(frames));
    assert.throws(() => simulate({ nodes: 5, group }), /5 nodes cannot have 10 members/);
  },
);

slowTest("constrained and ordinary routes keep the invariant through 20 random runs", () => {
  const told = { qos_met: 0, qos_lost: 0 };
  for (let seed = 1; seed <= 20; seed++) {
    const chaos = new QosChaos(seed);
    chaos.report = (_, { type }) => type in told && told[type]++;
    assert.deepEqual(chaos.run().violations, [], `seed ${seed}`);
    // A packet that went round a loop would run out of hops.
    assert.ok(chaos.nodes.every(({ forwarder }) => forwarder.counters.droppedTtlExpired === 0));
  }
  assert.ok(told.qos_met > 50 && told.qos_lost > 50, JSON.stringify(told));
});

Deno.test("a moving mesh finds services, and routes that meet a bound", () => {
  const scenario = { nodes: 25, area: "900x300", speed: 10, flows: 3, duration: 40 };
  const services = { providers: 3, lookups: 20 };
  const { lookups, qos, ...run } = simulate({ ...scenario, services, qos: { max_delay: "20ms" } });
  assert.deepEqual([lookups.reachable, lookups.found, run.loops], [20, 20, 0]);
  assert.ok(lookups.nearest >= 18 && qos.met > 3 && qos.lost > 0, JSON.stringify([lookups, qos]));
  assert.ok(run.delivered > 0.98 * run.deliverable);
  const narrow = simulate({ ...scenario, duration: 10, qos: { min_bandwidth: "30Mbit" } });
  assert.deepEqual([narrow.qos, narrow.delivered], [{ met: 0, lost: 3 }, narrow.deliverable]);
});
