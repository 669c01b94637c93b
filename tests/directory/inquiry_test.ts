// The asking side of `doctor`, on a virtual clock, against nodes that answer as the test says.
import assert from "node:assert/strict";
import { healthOf } from "../../src/daemon/health.ts";
import { Identity } from "../../src/directory/identity.ts";
import { fingerprintOf } from "../../src/directory/keys.ts";
import { decodeDirectory, encodeDirectory, MAX_ROWS } from "../../src/directory/messages.ts";
import { MEASURING, shortKey } from "../../src/directory/own_view.ts";
import { judgeMesh } from "../../src/directory/reach/findings.ts";
import { MeshGraph } from "../../src/directory/reach/mesh_graph.ts";
import { Survey } from "../../src/directory/survey.ts";
import { scratch } from "../support/scratch.ts";
import { VirtualTime } from "../support/virtual_time.ts";

const HOUR = 3_600_000;
const HEALTH = { version: "9", uptimeMs: 1, battery: null, uplink: null, warnings: [] };
const keyOf = (n) => n.toString(16).padStart(2, "0").repeat(32);
const idOf = (n) => fingerprintOf(keyOf(n));
const row = (count) => Array.from({ length: count - 1 }, (_, at) => [at + 1, at + 2, 0]);

/** `links` are `[a, b, loss]`, with null for a loss that is not known. */
function viewOf(n, links, isReleased = false) {
  const own = links.filter(([a, b]) => a === n || b === n);
  return {
    name: `n${n}`,
    key: keyOf(n),
    addresses: [`10.0.0.${n}`],
    at: [`fe80::${n}`],
    hears: own.map(([a, b]) => [`fe80::${a + b - n}`, 1, null]),
    routes: [],
    ...!isReleased && { figures: own.map(([, , loss]) => [null, null, loss]), health: HEALTH },
  };
}

/** Node 1 asks. `nodes` has, by number, each one's `delay` one way, `clock`, and `firstRound` heard. */
async function inquire(links, nodes, { expected = [], lag = () => 0 } = {}) {
  const [env, sent] = [new VirtualTime(), []];
  const survey = new Survey({
    env,
    lag,
    size: () => Object.keys(nodes).length,
    own: { prepare() {}, read: () => Promise.resolve(viewOf(1, links)) },
    heard() {},
    broadcast({ inquiry: { id, round, answered } }) {
      for (const [n, node] of Object.entries(nodes).map(([n, it]) => [Number(n), it])) {
        const { delay = 5, clock = 0, firstRound = 0, isReleased } = node;
        if (round < firstRound || (!isReleased && answered.includes(shortKey(keyOf(n))))) continue;
        node.readyAt ??= env.now + MEASURING;
        const heldMs = Math.max(400, isReleased ? 0 : node.readyAt - env.now);
        const echo = { id, round, heldMs, time: env.timeOfDay + delay + heldMs + clock };
        const view = { ...viewOf(n, links, isReleased), ...!isReleased && { echo } };
        sent.push([n, round]);
        env.after(
          2 * delay + heldMs,
          () => survey.receive({ type: "view", view }, { hops: n - 1 }),
        );
      }
    },
  });
  const wanted = { isThorough: true, seeks: [], expected: expected.map(idOf) };
  const answers = await env.finish(survey.inquire(wanted));
  return { graph: new MeshGraph(answers, () => undefined), time: env.now, sent };
}

const namesIn = ({ nodes }) => nodes.map(({ name }) => name).join();
const graphOf = (count, links) =>
  new MeshGraph(
    Array.from({ length: count }, (_, at) => ({ view: viewOf(at + 1, links), hops: at })),
    () => undefined,
  );
const findingsOf = ({ nodes, links, splits }) =>
  judgeMesh({ nodes, links, splits, absent: [] }).map((it) => `${it.verdict} ${it.text}`);

Deno.test("a node that loses ten questions is asked until it answers, and the others are not", async () => {
  const { graph, sent } = await inquire(row(3), { 2: {}, 3: { firstRound: 10 } });
  assert.equal(namesIn(graph), "n1,n2,n3");
  assert.ok(sent.every(([n, round]) => n === 3 || round <= 4), `${sent.join(" ")}`);
});

Deno.test("one that nobody hears costs a moment, and one that never answers a bounded time", async () => {
  const away = await inquire(row(2), { 2: {} }, { expected: [2, 3] });
  assert.ok(away.time < 6_000, `${away.time}`);
  const mute = await inquire(row(3), { 2: {} });
  assert.ok(mute.time > 20_000 && mute.time < 30_000, `${mute.time}`);
  assert.deepEqual(mute.graph.links.map(({ to }) => to.name), ["n2", "fe80::3"]);
});

Deno.test("a thousand nodes that were once met do not slow an inquiry", async () => {
  const expected = Array.from({ length: 1000 }, (_, at) => at % 250 + 2);
  const { time } = await inquire(row(2), { 2: {} }, { expected });
  assert.ok(time < 6_000, `${time}`);
});

Deno.test("behind two slow links a clock's offset is right to within what is said", async () => {
  const nodes = { 2: { delay: 350 }, 3: { delay: 700, clock: -3 * HOUR } };
  const { graph } = await inquire(row(3), nodes);
  const offsets = graph.nodes.map((it) => [it.clockOffsetMs, it.clockErrorMs]);
  assert.deepEqual(offsets, [[0, 0], [0, 350], [-3 * HOUR, 700]]);
  assert.ok(findingsOf(graph).includes("warn n3's clock is 3.0 h behind n1's"));
});

Deno.test("where the asker's is the wrong clock, it is the one that is named", async () => {
  const { graph } = await inquire(row(3), { 2: { clock: 3 * HOUR }, 3: { clock: 3 * HOUR } });
  assert.deepEqual(findingsOf(graph).filter((it) => it.includes("clock")), [
    "warn n1's clock is 3.0 h behind most others",
  ]);
});

Deno.test("a released node's 100% is not taken for a measurement", async () => {
  const { graph } = await inquire(row(3), { 2: { isReleased: true }, 3: { isReleased: true } });
  assert.deepEqual(graph.links.map((it) => [it.to.name, it.grade]), [["n3", "unknown"], [
    "n2",
    "good",
  ]]);
  assert.deepEqual([graph.nodes[1].battery, graph.nodes[1].clockOffsetMs], [undefined, undefined]);
  assert.ok(findingsOf(graph).every((it) => it.startsWith("warn")));
});

Deno.test("the nodes that would split the mesh, the asker too, and none in a ring", () => {
  const splits = (...given) => graphOf(...given).splits.map((it) => `${it.name}:${it.cutsOff}`);
  assert.deepEqual(splits(4, row(4)), ["n2:n3,n4", "n3:n4"]);
  assert.deepEqual(splits(4, [[1, 2, 0], [1, 3, 0], [1, 4, 0], [3, 4, 0]]), ["n1:n2"]);
  assert.deepEqual(splits(4, [...row(4), [4, 1, 0.3]]), []);
  assert.deepEqual(splits(4, [...row(4), [4, 1, 1]]), ["n2:n3,n4", "n3:n4"], "a dead link");
});

Deno.test("links go weakest first, 64% is not ok, and a likely path avoids the loss", () => {
  const graph = graphOf(4, [[1, 2, 0], [2, 4, 0.02], [1, 4, 0.36], [1, 3, null]]);
  assert.deepEqual(graph.links.map(({ loss }) => loss), [0.36, undefined, 0.02, 0]);
  assert.ok(findingsOf(graph).includes("warn n1 – n4 is weak: 36% loss"));
  assert.deepEqual(graph.bestPathTo(idOf(4)).map(({ to }) => to.name), ["n2", "n4"]);
});

Deno.test("a battery is a warning only if it is low and draining", () => {
  const warns = (battery) => {
    const { nodes, links, splits } = graphOf(2, row(2));
    nodes[1].battery = battery;
    return findingsOf({ nodes, links, splits }).filter((it) => it.startsWith("warn"));
  };
  assert.deepEqual(warns({ percent: 9, isCharging: false }), [
    "warn n2 has 9% of its battery left",
  ]);
  assert.deepEqual([warns({ percent: 9, isCharging: true }), warns({ percent: 60 })], [[], []]);
});

Deno.test("the fullest view fits a flood, and another node's words cannot move the cursor", async () => {
  using folder = scratch();
  const { keys } = await Identity.load(folder.path, "a", assert.fail);
  const warning = { check: "x", text: `\x1b[2J\u202e${"é".repeat(900)}`, remedy: "r".repeat(900) };
  const status = { uptimeMs: 1, warnings: Array(30).fill(warning), security: { strangers: [] } };
  const full = (row) => Array(MAX_ROWS).fill(row);
  const [address, figures] = ["fe80::1111:2222:3333:4444", [-88, 866_700, 0.36]];
  const view = {
    ...viewOf(1, []),
    key: keys.publicKey,
    hears: full([address, 0.64, 700.25]),
    figures: full(figures),
    heard: full([address, "n".repeat(32), HOUR, figures]),
    health: healthOf(status, () => {}),
  };
  const payload = encodeDirectory({ type: "view", view }, keys);
  // A payload may have 64 pieces, of a little under the least MTU.
  assert.ok(payload.length < 64 * 1000, `${payload.length}`);
  const { health: { warnings }, heard } = decodeDirectory(payload).view;
  assert.deepEqual([warnings.length, heard.length], [8, MAX_ROWS]);
  assert.match(warnings[0].text, /^ \[2J é+…$/);
  assert.equal(warnings.at(-1).text, "and 23 more warnings");
});
