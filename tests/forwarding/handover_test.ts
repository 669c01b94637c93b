import assert from "node:assert/strict";
import { LINK_QUALITY } from "../../src/aodv/link/link_cost.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

const SEEDS = [1, 2, 3, 4];

const idOf = ({ packet }) => packet.bytes[4] << 8 | packet.bytes[5];
const hopsOf = ({ packet }) => 65 - packet.hopLimit;
const isSearch = ({ advertised }) => advertised.metricType === LINK_QUALITY.type;

/** A chain with a slow shortcut. As in Linux's Wi-Fi stack, each station has a queue of its own. */
function meshWith(count, ends, seed) {
  const mesh = new VirtualMesh(count, [...chain(count), ends], { seed, usesTrains: true });
  const clearAt = new Map();
  mesh.delay = ({ from, isControl, bytes }, to) => {
    if (isControl) return 1;
    const rate = ends.includes(from) && ends.includes(to) ? 6000 : 54_000;
    const start = Math.max(mesh.now, clearAt.get(`${from} ${to}`) ?? 0);
    const end = start + 0.125 + 8 * bytes.length / rate;
    clearAt.set(`${from} ${to}`, end);
    return end - mesh.now;
  };
  return mesh;
}

/**
 * What arrives of a call from the first node to the last, which starts on the slow link. A burst of
 * long packets joins it while a detour is sought.
 */
function flow(count, ends, seed, burst) {
  const mesh = meshWith(count, ends, seed);
  while (mesh.now < 5000 && !mesh.sent("rreq").some(isSearch)) mesh.flow(1, count, 20, 20);
  mesh.flow(1, count, 100, 20);
  for (let sent = 0; sent < burst; sent++) mesh.send(1, count, { size: 1400 }).run(0.5);
  mesh.flow(1, count, 2000, 20);
  return mesh.delivered.filter(({ node }) => node === count);
}

const pairs = (arrivals) => arrivals.slice(1).map((it, index) => [arrivals[index], it]);
const isMove = ([before, after]) => hopsOf(before) !== hopsOf(after);
const isSwap = ([before, after]) => (idOf(after) - idOf(before)) & 0x8000;

for (const [where, count, ends] of [["source", 3, [1, 3]], ["relay", 4, [2, 4]]]) {
  Deno.test(`a flow that leaves a backlog at its ${where} stays in order`, () => {
    for (const seed of SEEDS) {
      const arrivals = pairs(flow(count, ends, seed, 70));
      assert.deepEqual([arrivals.filter(isMove).length, arrivals.filter(isSwap).length], [1, 0]);
    }
  });
}

Deno.test("a call leaves no backlog, so it moves without a wait", () => {
  for (const seed of SEEDS) {
    const [before, after] = pairs(flow(3, [1, 3], seed, 0)).find(isMove);
    assert.ok(after.at - before.at < 30, `${after.at - before.at} ms`);
  }
});
