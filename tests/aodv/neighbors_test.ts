import assert from "node:assert/strict";
import { ack, ackRequest, rreq } from "../support/messages.ts";
import { chain, DIAMOND, VirtualMesh } from "../support/virtual_mesh.ts";

const probes = (mesh, from) => mesh.sent("rrep_ack", from).filter(({ isRequest }) => isRequest);

Deno.test("§7.3.2: an ack before the timeout confirms the link and its routes", () => {
  const mesh = new VirtualMesh(1).inject(2, 1, rreq(2, 1)).run(100);
  assert.equal(mesh.route(1, 2).state, "unconfirmed");
  mesh.inject(2, 1, ack((probes(mesh, 1)[0].timestamp + 7) & 0xffff));
  assert.equal(mesh.neighbor(1, 2).state, "heard");
  mesh.inject(2, 1, ack(undefined));
  assert.deepEqual([mesh.neighbor(1, 2).state, mesh.route(1, 2).state], ["confirmed", "idle"]);
});

Deno.test("§7.3.2: an ack that is late, or was never asked for, confirms nothing", () => {
  const mesh = new VirtualMesh(1).inject(3, 1, ack()).inject(2, 1, rreq(2, 1)).run(2000);
  mesh.inject(2, 1, ack());
  assert.deepEqual([2, 3].map((it) => mesh.neighbor(1, it).state), ["blacklisted", "heard"]);
});

Deno.test("a request for acknowledgement is answered with its own timestamp", () => {
  const [answer] = new VirtualMesh(1).inject(2, 1, ackRequest(77)).sent("rrep_ack");
  assert.deepEqual([answer.to, answer.isRequest, answer.timestamp], [2, false, 77]);
});

Deno.test("§6.3: a RREP is retried before blacklisting, which starts short and doubles", () => {
  const mesh = new VirtualMesh(1);
  const stays = [1, 2, 3].map((seqNum) => {
    const start = mesh.now;
    mesh.inject(2, 1, rreq(2, 1, { seqNum })).run(1750);
    assert.deepEqual(mesh.sent("rrep").slice(-3).map(({ at }) => at - start), [0, 250, 750]);
    assert.equal(mesh.route(1, 2).state, "invalid");
    const stay = mesh.neighbor(1, 2).blacklistedUntil - mesh.now;
    mesh.run(stay);
    return stay;
  });
  assert.deepEqual(stays, [4000, 8000, 16_000]);
});

Deno.test("§6.3: a blacklisted neighbour's RREQ is ignored until it proves that it hears", () => {
  const mesh = new VirtualMesh(2).inject(2, 1, rreq(8, 1)).run(2000);
  mesh.inject(2, 1, rreq(7, 9)).run(1800);
  assert.deepEqual([mesh.route(1, 7), mesh.counters(1).droppedOneWay], [undefined, 1]);
  assert.equal(mesh.neighbor(1, 2).state, "blacklisted");
  mesh.link(1, 2);
  assert.deepEqual(mesh.send(2, 1, { mark: 3 }).run(20).marks(1), [3]);
});

Deno.test("a one-way shortcut is avoided at the second attempt, in either direction", () => {
  for (const shortcut of ["1 4", "4 1", "1 3", "2 4"]) {
    const mesh = new VirtualMesh(4, chain(4));
    mesh.links.add(shortcut);
    mesh.send(1, 4).run(900).send(4, 1).run(900);
    assert.deepEqual([mesh.marks(4).length, mesh.marks(1).length], [1, 1], shortcut);
    assert.deepEqual([mesh.route(1, 4).via, mesh.route(4, 1).via], [2, 3]);
  }
});

Deno.test("a next hop is probed only while data goes to it and nothing comes back", () => {
  const mesh = new VirtualMesh(2, chain(2)).send(1, 2).run(1000);
  mesh.messages = [];
  for (let round = 0; round < 50; round++) mesh.send(1, 2).run(50).send(2, 1).run(50);
  assert.deepEqual(mesh.messages, []);
  mesh.flow(1, 2, 1000);
  assert.ok(probes(mesh, 1).length >= 2 && probes(mesh, 1).length <= 4);
  mesh.run(1000).datagrams = [];
  assert.deepEqual(mesh.run(3_600_000).datagrams, []);
  assert.equal(mesh.router(1).nextWakeup, Infinity);
});

Deno.test("a relay that vanishes is found out, and the flow moves", () => {
  const mesh = new VirtualMesh(4, DIAMOND).flow(1, 4, 1000);
  const relay = mesh.route(1, 4).via;
  mesh.cut(1, relay);
  mesh.cut(relay, 4);
  mesh.flow(1, 4, 1000, 50);
  assert.equal(mesh.route(1, 4).via, 5 - relay);
  assert.equal(mesh.marks(4).at(-1), 19);
});

Deno.test("a slow link is not taken for a dead one", () => {
  const mesh = new VirtualMesh(2, chain(2));
  mesh.delay = () => 300;
  mesh.flow(1, 2, 20_000).run(1000);
  assert.equal(mesh.marks(2).length, 200);
  assert.deepEqual(mesh.sent("rerr"), []);
});

Deno.test("at 10% loss a flow goes on, and nobody stays locked out", () => {
  for (let seed = 1; seed <= 10; seed++) {
    const mesh = new VirtualMesh(5, chain(5), { seed });
    mesh.delay = () => mesh.random() < 0.1 ? undefined : 1;
    mesh.flow(1, 5, 60_000);
    // 0.9⁴ of 600 is 394.
    assert.ok(mesh.marks(5).length > 340, `seed ${seed}: ${mesh.marks(5).length}`);
    for (const n of [1, 2, 3, 4]) assert.equal(mesh.neighbor(n, n + 1).state, "confirmed");
  }
});
