// When a router asks for a route, and which RREQs it answers or passes on (§6.6, §7.1, §9).
import assert from "node:assert/strict";
import { parsePrefix } from "../../src/ip/prefix.ts";
import { meshAddress6 } from "../../src/sim/node.ts";
import { ackRequest, rrep, rreq } from "../support/messages.ts";
import { chain, udp, VirtualMesh } from "../support/virtual_mesh.ts";

Deno.test("§4.4: a RREQ that was overtaken goes on for 2 s, and changes no route", () => {
  for (const [pause, forwarded] of [[1900, 2], [2100, 1]]) {
    const mesh = new VirtualMesh(1).inject(2, 1, rreq(8, 6, { seqNum: 5, metric: 3 })).run(pause);
    mesh.inject(3, 1, rreq(8, 7, { seqNum: 4 })).run(50);
    assert.equal(mesh.sent("rreq").length, forwarded);
    assert.deepEqual(mesh.route(1, 8), { via: 2, metric: 4, seqNum: 5, state: "unconfirmed" });
  }
});

Deno.test("§4.4: a router's number goes up by one, except to pass one that the mesh holds", () => {
  const mesh = new VirtualMesh(1).send(1, 9).inject(2, 1, rreq(7, 1));
  mesh.inject(2, 1, rreq(8, 1, { targSeqNum: 700 }));
  const [first, second, third] = mesh.messages.flatMap((it) => it.advertised?.seqNum ?? []);
  assert.deepEqual([first, second, third > 700], [1, 2, true]);
});

Deno.test("§4.6: two origin prefixes that begin at one address share a RREQ's entry", () => {
  const [wide, narrow] = ["192.0.2.0/24", "192.0.2.0/28"].map(parsePrefix);
  const mesh = new VirtualMesh(1).inject(2, 1, rreq(wide, 9, { seqNum: 5 })).run(50);
  assert.equal(mesh.inject(3, 1, rreq(narrow, 9)).run(12_000).sent("rreq").length, 1);
  assert.equal(mesh.inject(3, 1, rreq(narrow, 9, { seqNum: 2 })).run(50).sent("rreq").length, 2);
});

Deno.test("§6.4: a probe of an Unconfirmed route comes before a RREQ, and may spare it", () => {
  const mesh = new VirtualMesh(2, chain(2)).send(2, 9).run(100);
  assert.equal(mesh.route(1, 2).state, "unconfirmed");
  mesh.messages = [];
  assert.deepEqual([mesh.send(1, 2).run(100).marks(2), mesh.sent("rreq")], [[0], []]);
});

Deno.test("§6.4: past the cap on discoveries, the oldest ends, and its source is told at once", () => {
  const mesh = new VirtualMesh(1, [], { parameters: { maxDiscoveries: 1 } }).send(1, 8).send(1, 9);
  assert.deepEqual([mesh.router(1).discoveries.size, mesh.errors(1).length], [1, 1]);
  assert.equal(mesh.sent("rreq").at(-1).target.at(-1), 9);
});

Deno.test("§6.6: a failed discovery is told in the packet's own family, up to the ICMP limit", () => {
  const mesh = new VirtualMesh(1, [], { parameters: { maxJitter: 0 } });
  for (let count = 0; count < 64; count++) {
    mesh.send(1, 9).node(1).send(0, udp(meshAddress6(1), meshAddress6(9)));
  }
  const told = mesh.run(13_000).errors(1).map(({ type, code }) => `${type}/${code}`);
  assert.deepEqual([told.length, [...new Set(told)]], [100, ["3/1", "1/3"]]);
});

Deno.test("§7.1.1: a RREQ names the target's number from a valid route too", () => {
  const mesh = new VirtualMesh(3, chain(3), { each: { 3: { seqNum: 40 } } }).flow(1, 3, 11_000);
  assert.deepEqual(mesh.sent("rreq", 1).map(({ targSeqNum }) => targSeqNum), [0, 41]);
});

Deno.test("§7.1.3: at the rate limit, a RREQ or RREP waits its turn and is not dropped", () => {
  const parameters = { controlTrafficLimit: 10, controlTrafficBurst: 1, maxJitter: 0 };
  const mesh = new VirtualMesh(1, [], { parameters }).inject(7, 1, ackRequest(1), rreq(7, 9));
  mesh.run(110).inject(9, 1, rrep(7, 9)).run(200);
  assert.deepEqual([mesh.sent("rreq")[0].at, mesh.sent("rrep")[0].at], [100, 300]);
});

Deno.test("§9: a gateway is silent for a LAN that it has heard of, and without its uplink", () => {
  const outside = parsePrefix("192.0.2.1/32");
  const answers = (prepare) => {
    const mesh = new VirtualMesh(1, [], { isGateway: true });
    prepare(mesh);
    return mesh.inject(2, 1, rreq(2, outside)).sent("rrep").map((it) => it.advertised.prefix);
  };
  assert.deepEqual(answers(() => {}), [outside]);
  assert.deepEqual(answers((mesh) => mesh.inject(3, 1, rreq(parsePrefix("192.0.2.0/24"), 9))), []);
  assert.deepEqual(answers((mesh) => mesh.router(1).clients.gateway.reach = []), []);
});

Deno.test("§13.4: link quality is metric type 224, and hop count stays 1", () => {
  const mesh = new VirtualMesh(1, [], { parameters: { metric: "link_quality" } }).send(1, 9);
  const types = mesh.run(13_000).sent("rreq").map(({ advertised }) => advertised.metricType);
  assert.deepEqual(types, [224, 224, 1, 1, 1]);
});
