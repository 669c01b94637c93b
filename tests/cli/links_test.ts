import assert from "node:assert/strict";
import { formatLinks, formatLinksLines, formatWatch } from "../../src/cli/output/format_links.ts";
import { formatNeighbors, formatRoutes } from "../../src/cli/output/format_tables.ts";
import { gradeLink } from "../../src/control/link_grade.ts";
import { asLost, LinkWatch } from "../../src/control/link_watch.ts";
import { describeRoutes } from "../../src/routing/describe.ts";
import { parseAddress } from "../../src/ip/address.ts";
import { meshAddress } from "../../src/sim/node.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

function link(name, signalDbm, loss = 0, more = {}) {
  const figures = { signalDbm, loss };
  const place = { address: `fe80::${name}`, interface: "w0", isTunnel: false };
  return { name, ...place, lastHeardMsAgo: 0, ...figures, ...gradeLink(figures), ...more };
}

function watched(readings, names) {
  const watch = new LinkWatch();
  return readings.map((links, second) => watch.next(links, 1000 * second, names));
}

const changes = (values) => values.filter((it, at) => at === 0 || it !== values[at - 1]);

Deno.test("a walk out of range and back is told in order, and the lost neighbour keeps its row", () => {
  const out = Array.from({ length: 30 }, (_, step) => [link("a", -60 - step)]);
  const back = Array.from({ length: 8 }, (_, step) => [link("a", -83 + 2 * step)]);
  const views = watched([...out, [], [], [], ...back]);
  assert.deepEqual(changes(views.map(({ links: [{ words }] }) => words)), [
    "good",
    "good, getting worse",
    "fair, getting worse",
    "weak, getting worse: go no further",
    "about to lose it: go back",
    "lost: it is heard, but does not answer",
    "lost for 2 s: go back",
    "lost for 3 s: go back",
    "back, weak",
    "back, fair",
    "fair, getting better",
    "good, getting better",
  ]);
  assert.deepEqual(changes(views.map(({ beeps }) => beeps)), [0, 1, 2, 3, 0, 1, 0]);
});

Deno.test("a signal that only flutters has no trend, and loss alone has one", () => {
  const trends = (readings) => changes(watched(readings).map(({ links }) => links[0].trend));
  const flutter = [0, 1, -1, 2, 0, -2, 1, 0, -1, 1, 2, -1].map((it) => [link("a", -65 + it)]);
  assert.deepEqual(trends(flutter), [undefined, "steady"]);
  const losses = [0, 0, 0, 0, 0.05, 0.15, 0.25, 0.3].map((it) => [link("a", undefined, it)]);
  assert.deepEqual(trends(losses), [undefined, "steady", "worse"]);
});

Deno.test("a neighbour that comes back under another address keeps one row", () => {
  const moved = (name) => link("a", -60, 0, { name, address: "169.254.1.1" });
  const lost = asLost(link("a"));
  const views = watched([[link("a", -60)], [lost], [lost, moved(undefined)], [moved("a")], [
    moved("a"),
  ]]);
  assert.deepEqual(views.map(({ links }) => links.length), [1, 1, 2, 1, 1]);
});

Deno.test("a relay is sent towards the weaker of two, and never by a tunnel", () => {
  const tunnel = link("t", undefined, 0.5, { isTunnel: true });
  const cases = [
    [[link("a", -60), link("b", -83)], [], /move towards b/],
    [[link("a", undefined, 0.3), link("b")], [], /move towards a/],
    [[asLost(link("a")), link("b", -82)], [], /move towards a/],
    [[link("a", -74), link("b", -75), tunnel], [], /between a and b can stand here/],
    [[link("a", -62), link("b", -77)], [], /can stand here.* nearer to b/],
    [[link("a", -83), link("b", -84)], [], /two relays/],
    [[link("a", -60), link("b", -60), link("c", -85)], ["A.mesh", "c"], /move towards c/],
    [[link("a", -60), link("a", -85, 0, { interface: "w1" })], [], /^undefined$/],
    [[link("a", -60)], ["a", "d"], /Not heard from here yet: d/],
    [[link("a", -60), link("b", -60), link("c", -85)], [], /^undefined$/],
  ];
  for (const [links, names, advice] of cases) {
    assert.match(`${watched([links], names)[0].advice}`, advice);
  }
  const [{ links: [{ words }], beeps }] = watched([[tunnel]]);
  assert.deepEqual([words, beeps], ["failing", 0]);
});

Deno.test("no table makes up a figure, or overflows 80 columns", () => {
  const unknown = link("a", undefined, 0, { loss: undefined, ...gradeLink({}) });
  const [view] = watched([[unknown]]);
  const neighbor = { ...unknown, state: "confirmed", delivery: 1 };
  const texts = [formatLinks([unknown]), formatWatch(view), formatLinksLines(view, new Date())];
  for (const text of [...texts, formatNeighbors([neighbor])]) {
    assert.match(text, /not measured/);
    assert.doesNotMatch(text, /%|good/);
  }
  assert.match(
    formatNeighbors([{ ...neighbor, loss: 0.36, measuredMsAgo: 180_000 }]),
    /weak +36%, 3 min ago/,
  );
  const long = [..."ab"].map((it) => link(it.repeat(63), -88, 0.5, { rateKbps: 866_700 }));
  const text = `${formatLinks(long)}\n${formatWatch(watched([long])[0])}`;
  assert.deepEqual(text.split("\n").filter(({ length }) => length > 80), []);
});

/** The routes of node 1 to a destination that are marked, and the next hop of a further packet. */
function marked(mesh, destination, to) {
  mesh.datagrams = [];
  mesh.send(1, to).run(50);
  const routes = describeRoutes(mesh.router(1), Object.values(mesh.extensions(1)))
    .filter((it) => it.destination === destination && it.state !== "invalid");
  const inUse = routes.filter(({ isInUse }) => isInUse);
  const taken = mesh.datagrams.find(({ from, isControl }) => from === 1 && !isControl).to;
  assert.ok(routes.length > 1, JSON.stringify(routes));
  assert.deepEqual(inUse.map(({ nextHop }) => parseAddress(nextHop).at(-1)), [taken]);
  assert.equal(formatRoutes(routes).match(/(active|idle) \*/g).length, 1);
  return inUse[0];
}

Deno.test("of two routes to a node, the one that packets take is marked", () => {
  const mesh = new VirtualMesh(3, [...chain(3), [1, 3]]).flow(1, 3, 1000);
  mesh.delay = ({ from, to, isControl }) =>
    !isControl && from * to === 3 && mesh.random() < 0.7 ? undefined : 1;
  mesh.flow(1, 3, 20_000);
  assert.equal(marked(mesh, "10.109.0.3/32", 3).metricType, "link_quality");
});

Deno.test("of two gateways, the one that packets take is marked", () => {
  const each = { 2: { isGateway: true }, 4: { isGateway: true } };
  const mesh = new VirtualMesh(4, [[1, 2], [1, 3], [3, 4]], { each });
  const outside = parseAddress("192.0.2.1");
  mesh.flow(1, outside, 12_000);
  assert.equal(marked(mesh, "0.0.0.0/0", outside).seqNoRtr, "10.109.0.2");
});

Deno.test("a route with bounds is marked in place of the ordinary one", () => {
  const mesh = new VirtualMesh(3, chain(3)).flow(1, 3, 1000);
  mesh.node(1).act(mesh.now, ({ qos }) => qos.routes.demand(meshAddress(3), { maxDelay: 1000 }));
  assert.ok(marked(mesh.flow(1, 3, 2000), "10.109.0.3/32", 3).qos);
});
