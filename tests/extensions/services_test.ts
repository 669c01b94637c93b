import assert from "node:assert/strict";
import { MAX_GAP } from "../../src/aodv/transmitter.ts";
import { serviceAt } from "../../src/extensions/services/service.ts";
import { parseAddress } from "../../src/ip/address.ts";
import { BUILTIN } from "../../src/security/builtin.ts";
import { meshAddress6, numberOf } from "../../src/sim/node.ts";
import { tryParsePort } from "../../src/ip/port.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

const WEB = { protocol: "tcp", port: 8080 };
const offering = (...nodes) =>
  Object.fromEntries(nodes.map((it) => [it, { settings: { services: [WEB] } }]));

/** Runs a search to its end, and gives the association with the provider's number and the time. */
function locate(mesh, from, service = WEB, addressSize = undefined) {
  const start = mesh.now;
  let outcome;
  mesh.run(0).extensions(from).services.location.locate(service, addressSize, (found) => {
    outcome = { ...found, node: found && numberOf(found.address), took: mesh.now - start };
  });
  while (!outcome) mesh.run(10);
  return outcome;
}

const known = (mesh, number) =>
  mesh.extensions(number).services.location.associations.map(({ address }) => numberOf(address));

Deno.test("the nearest provider is found, though its answer comes last, and a route is left", () => {
  const mesh = new VirtualMesh(6, chain(6), { each: offering(1, 6) });
  mesh.delay = ({ from }) => from === 1 ? 35 : 1;
  const { node, hops } = locate(mesh, 3);
  assert.deepEqual([node, hops, mesh.route(3, 1).state], [1, 2, "idle"]);
  assert.equal(mesh.sent("rrep").find(({ to }) => to === 3).from, 4);
  const requests = mesh.sent("rreq").length;
  assert.equal(mesh.send(3, 1).run(100).marks(1).length, 1);
  assert.equal(mesh.sent("rreq").length, requests);
});

Deno.test("among many floods, a nearer provider's answer is awaited for longer", () => {
  const pairs = [...chain(4), [2, 5], [2, 6], [2, 7]];
  const mesh = new VirtualMesh(7, pairs, { each: offering(1, 4) });
  for (const from of [5, 6, 7]) {
    for (let absent = 0; absent < 30; absent++) mesh.send(from, 30 * from + absent);
  }
  assert.ok(mesh.run(1000).router(2).budget.isHeavy);
  mesh.delay = ({ from }) => from === 1 ? 300 : 1;
  assert.equal(locate(mesh, 2).node, 1);
});

Deno.test("relays that gather floods do not hide a nearer provider from an idle asker", () => {
  const holdAt = (mesh, relay) => mesh.router(relay).transmitter.floodsDueAt = mesh.now + MAX_GAP;
  const mesh = new VirtualMesh(8, chain(8), { each: offering(1, 8) });
  // Each relay toward 1 has just multicast when the request comes.
  mesh.delay = ({ from }) => {
    if (from === 4 || from === 3) holdAt(mesh, from - 1);
    return 1;
  };
  const { node, address } = locate(mesh, 4);
  assert.deepEqual([node, address.length, mesh.router(4).budget.isHeavy], [1, 4, false]);
});

Deno.test("a relay passes on a second provider's answer only if it is nearer", () => {
  const pairs = [[1, 2], [2, 3], [2, 4], [4, 5]];
  for (const [slow, expected] of [[3, [5, 3]], [5, [3]]]) {
    const mesh = new VirtualMesh(5, pairs, { each: offering(3, 5) });
    mesh.delay = ({ from }) => from === slow ? 40 : 1;
    assert.equal(locate(mesh, 1, WEB, 4).node, 3);
    const passed = mesh.run(500).sent("rrep", 2).map((it) =>
      numberOf(it.advertised.prefix.address)
    );
    assert.deepEqual(passed, expected);
  }
});

Deno.test("another provider is found when a program stops listening, or its node goes", () => {
  const mesh = new VirtualMesh(5, chain(5), { each: offering(1, 3, 5) });
  mesh.cut(1, 2);
  assert.equal(locate(mesh, 2).node, 3);
  mesh.node(3).isListening = false;
  assert.deepEqual([locate(mesh, 2).node, known(mesh, 2)], [5, [5]]);
  mesh.link(1, 2);
  mesh.cut(4, 5);
  assert.equal(locate(mesh, 2).node, 1);
  mesh.cut(1, 2);
  assert.deepEqual([locate(mesh, 2).node, known(mesh, 2)], [undefined, []]);
});

Deno.test("only the offered protocol and port is answered, and a host finds its own", () => {
  const mesh = new VirtualMesh(2, chain(2), { each: offering(2) });
  assert.deepEqual([locate(mesh, 2).hops, mesh.datagrams.length], [0, 0]);
  assert.equal(locate(mesh, 1, { ...WEB, protocol: "udp" }).node, undefined);
  assert.equal(locate(mesh, 1, { ...WEB, port: 8081 }).node, undefined);
  assert.equal(mesh.sent("rrep").length, 0);
});

Deno.test("an association narrows the next search, and ends after SERVICE_ADDR_TIMEOUT", () => {
  const mesh = new VirtualMesh(4, chain(4), { each: offering(3) });
  locate(mesh, 1);
  assert.equal(mesh.sent("rreq", 1).at(-1).hopLimit, 20);
  locate(mesh, 1);
  assert.equal(mesh.sent("rreq", 1).at(-1).hopLimit, 2);
  const sent = mesh.run(1000).datagrams.length;
  assert.deepEqual(known(mesh.run(298_000), 1), [3]);
  assert.deepEqual(known(mesh.run(1000), 1), []);
  assert.equal(mesh.datagrams.length, sent);
});

Deno.test("a service is found in IPv6, and under a key", () => {
  const keys = { secrets: [new Uint8Array(32).fill(1)], algorithm: "hmac-sha256", crypto: BUILTIN };
  const mesh = new VirtualMesh(5, chain(5), { keys, each: offering(5) });
  assert.deepEqual(locate(mesh, 1, WEB, 16).address, meshAddress6(5));
  assert.equal(mesh.router(1).routes.best(meshAddress6(5)).metric, 4);
  assert.equal(locate(mesh, 1).address.length, 4);
});

Deno.test("with intermediate RREPs, a router answers from its association, but not to a doubter", () => {
  const parameters = { intermediateRrep: true };
  const mesh = new VirtualMesh(4, chain(4), { parameters, each: offering(4) });
  const first = locate(mesh, 2, WEB, 4);
  mesh.run(20_000).node(4).isListening = false;
  const second = locate(mesh, 1, WEB, 4);
  assert.deepEqual([second.node, second.hops], [4, 3]);
  assert.ok(second.expiresAt <= first.expiresAt + 10);
  assert.equal(locate(mesh, 1, WEB, 4).node, undefined);
});

Deno.test("a router with service location off passes no search, and still routes", () => {
  const each = { ...offering(3), 2: { parameters: { serviceLocation: false } } };
  const mesh = new VirtualMesh(3, chain(3), { each });
  assert.equal(locate(mesh, 1).node, undefined);
  assert.equal(mesh.counters(2).droppedSwitchedOff, 6);
  assert.equal(mesh.send(1, 3).run(500).marks(3).length, 1);
});

Deno.test("a flood of searches is capped and counted, and equal ones share a flood", () => {
  const mesh = new VirtualMesh(2, chain(2));
  const ask = (port) => mesh.extensions(1).services.location.locate({ ...WEB, port }, 4, () => {});
  const taken = Array.from({ length: 40 }, (_, index) => ask(1 + index % 20)).filter(Boolean);
  assert.deepEqual([taken.length, mesh.counters(1).droppedServiceLimit], [32, 8]);
  assert.equal(mesh.run(100).sent("rreq", 1).length, 16);
});

Deno.test("what is not a service is refused, as text and on the wire", () => {
  assert.deepEqual(tryParsePort("UDP/53"), { protocol: "udp", port: 53 });
  for (const text of ["8080", "tcp/0", "tcp/65536", "sctp/1", "tcp/", "tcp/-1", "tcp/80/1"]) {
    assert.equal(tryParsePort(text), undefined, text);
  }
  assert.deepEqual(serviceAt(parseAddress("::6:1f90")), WEB);
  for (const text of ["0.6.0.0", "0.1.0.80", "10.6.0.80", "0.0.0.0", "::1", "fd00::6:50"]) {
    assert.equal(serviceAt(parseAddress(text)), undefined, text);
  }
});

Deno.test("beyond a tunnel, a provider has its true hops, and gives way to any on this side", () => {
  const mesh = new VirtualMesh(6, chain(6), { each: offering(1, 6) });
  mesh.node(2).link.tunnel = { roundTrip: 700 };
  assert.equal(locate(mesh, 3).node, 6);
  mesh.cut(5, 6);
  const { node, hops } = locate(mesh, 3);
  assert.deepEqual([node, hops], [1, 2]);
});
