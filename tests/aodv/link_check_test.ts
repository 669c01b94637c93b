import assert from "node:assert/strict";
import { gradeLink } from "../../src/control/link_grade.ts";
import { linkCheckCalls } from "../../src/routing/link_check_calls.ts";
import { RadioMesh } from "../support/radio_mesh.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

const ONCE = { durationMs: 3000, perSecond: 25 };

/** A node's calls, as its main thread would make them. */
function callsOf(mesh, number) {
  const node = mesh.node(number);
  const calls = linkCheckCalls(node.router, node.forwarder.guard);
  return {
    check: (order = ONCE) => node.act(mesh.now, () => calls.checkLinks(order)),
    links: () => calls.checkedLinks(),
  };
}

function measured([out, back], seed, delay = 1) {
  const mesh = new VirtualMesh(2, chain(2), { seed }).flow(1, 2, 200).run(20_000);
  mesh.delay = ({ from }) => mesh.random() < (from === 1 ? out : back) ? undefined : delay;
  const { check, links } = callsOf(mesh, 1);
  assert.equal(links()[0].loss, undefined);
  check();
  mesh.run(3300 + 2 * delay);
  return links()[0];
}

Deno.test("three seconds show a link's loss, in whichever direction it is", () => {
  for (const losses of [[0, 0], [0.5, 0.5], [0.36, 0.36], [0.5, 0], [0, 0.36], [0.2, 0.2]]) {
    const links = Array.from({ length: 20 }, (_, seed) => measured(losses, seed));
    const errors = links.map(({ loss }) => loss - Math.max(...losses));
    assert.ok(Math.abs(errors.reduce((a, b) => a + b) / 20) < 0.04, `${losses}: ${errors}`);
    assert.ok(errors.every((it) => Math.abs(it) < 0.22), `${losses}: ${errors}`);
    for (const link of links) {
      assert.match(gradeLink(link).grade, losses[0] + losses[1] ? /weak|failing/ : /good/);
    }
  }
});

Deno.test("a long round trip is not taken for loss", () => {
  const { loss, roundTripMs } = measured([0, 0], 1, 350);
  assert.deepEqual([loss, roundTripMs], [0, 700]);
});

Deno.test("a check finds the neighbours in an idle mesh, changes no route, and ends", () => {
  const mesh = new VirtualMesh(4, chain(4)).run(600_000);
  const { check, links } = callsOf(mesh, 2);
  assert.deepEqual(links(), []);
  check();
  mesh.run(3300);
  assert.deepEqual(links().map(({ loss }) => loss), [0, 0]);
  assert.deepEqual(mesh.events.filter(({ type }) => type === "route"), []);
  mesh.datagrams = [];
  assert.equal(mesh.run(600_000).datagrams.length, 0);
});

Deno.test("a neighbour that has gone is asked seldom, and its return is measured afresh", () => {
  const mesh = new VirtualMesh(2, chain(2));
  const { check, links } = callsOf(mesh, 1);
  const watch = (seconds) => {
    mesh.datagrams = [];
    for (let left = seconds; left > 0; left--) {
      check({ durationMs: 2000, perSecond: 12 });
      mesh.run(1000);
    }
    return links()[0].loss;
  };
  assert.equal(watch(3), 0);
  mesh.cut(1, 2);
  assert.equal(watch(3), 1);
  assert.equal(watch(60), 1);
  assert.ok(mesh.datagrams.filter(({ to }) => to).length < 70);
  mesh.link(1, 2);
  assert.equal(watch(3), 0);
});

Deno.test("a whole cell that checks at once keeps to one budget, and measures what is named", () => {
  const numbers = Array.from({ length: 24 }, (_, at) => at + 1);
  const pairs = numbers.flatMap((a) => numbers.filter((b) => b > a).map((b) => [a, b]));
  const mesh = new VirtualMesh(24, pairs);
  const all = numbers.map((it) => callsOf(mesh, it));
  // As the flood that asks them does.
  for (const { check } of all) check({ durationMs: 1, perSecond: 1 });
  mesh.run(1000).datagrams = [];
  const named = all[0].links().at(-1).address;
  for (const { check } of all) check({ ...ONCE, isEveryone: true, first: [named] });
  mesh.run(3300);
  assert.ok(mesh.datagrams.length < 3 * 900, `${mesh.datagrams.length}`);
  assert.equal(all[0].links().at(-1).loss, 0);
  for (const { links } of all) assert.ok(links().some(({ loss }) => loss === 0));
});

Deno.test("traffic alone shows a loss, once there has been enough of it", () => {
  const mesh = new VirtualMesh(2, chain(2)).flow(1, 2, 300);
  const { links } = callsOf(mesh, 2);
  assert.deepEqual([links()[0].delivery, links()[0].loss], [1, undefined]);
  mesh.delay = ({ isControl }) => !isControl && mesh.random() < 0.3 ? undefined : 1;
  mesh.flow(1, 2, 20_000, 50);
  assert.ok(Math.abs(links()[0].loss - 0.3) < 0.12, `${links()[0].loss}`);
});

Deno.test("a link is judged by the worse of its figures, and never good unmeasured", () => {
  const cases = [
    [{}, "unknown: loss not measured"],
    [{ signalDbm: -40, rateKbps: 54_000 }, "unknown: loss not measured"],
    [{ signalDbm: -83 }, "weak: signal -83 dBm"],
    [{ loss: 0 }, "good: no loss"],
    [{ loss: 0, signalDbm: -75 }, "fair: signal -75 dBm"],
    [{ loss: 0.36, signalDbm: -50 }, "weak: 36% loss"],
    [{ loss: 0.12, signalDbm: -88 }, "failing: signal -88 dBm"],
    [{ loss: 1, signalDbm: -50 }, "lost: no answer"],
  ];
  for (const [figures, words] of cases) {
    assert.equal(Object.values(gradeLink(figures)).join(": "), words);
  }
});

Deno.test("without a driver's figures, a watcher still sees the rate fall", () => {
  const mesh = new RadioMesh(2, [[1, 2, { rate: 24 }]], { radio: { figures: "none" } });
  const { check, links } = callsOf(mesh, 1);
  const rates = [24, 6].map((rate) => {
    mesh.link(1, 2, { rate });
    for (let seconds = 0; seconds < 4; seconds++) {
      check({ durationMs: 2000, perSecond: 12 });
      mesh.run(1000);
    }
    return links()[0].rateKbps / 1000 / rate;
  });
  assert.ok(rates.every((it) => it > 0.5 && it < 1.3), `${rates}`);
  assert.equal(links()[0].signalDbm, undefined);
});
