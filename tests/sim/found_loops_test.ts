// Each trace once ended in a loop. The mesh checks the invariant at every change of route.
import assert from "node:assert/strict";
import { withFlags } from "../../src/aodv/emit.ts";
import { awaitLinkCost } from "../../src/aodv/link/link_cost.ts";
import { MESSAGE_TLV } from "../../src/aodv/numbers.ts";
import { parseAddress } from "../../src/ip/address.ts";
import { hostPrefix } from "../../src/ip/prefix.ts";
import { meshAddress } from "../../src/sim/node.ts";
import { rrep } from "../support/messages.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

Deno.test("numbers half a circle apart, after a loss of state, form no loop", () => {
  const mesh = new VirtualMesh(3, chain(3), { each: { 1: { seqNum: 32_769 } } });
  mesh.send(1, 3).run(1000).send(1, 9).run(100);
  const echo = mesh.datagrams.findLast(({ from }) => from === 3);
  mesh.cut(2, 3);
  // Node 3 holds 32,771. Node 2 takes 1 for newer than that, then 4, and then 32,771 again.
  mesh.node(1).restart(mesh.now, 0);
  mesh.run(13_000);
  for (const target of [20, 21, 22, 23]) mesh.send(1, target).run(30);
  mesh.link(2, 3);
  mesh.node(2).receive(mesh.now, echo);
  assert.equal(mesh.run(50).route(3, 1).state, "invalid");
  assert.equal(mesh.flow(3, 1, 20_000, 1000).run(5000).marks(1).at(-1), 19);
});

Deno.test("a number forgotten for want of room lets no old advertisement come back round", () => {
  const mesh = new VirtualMesh(3, chain(3), { each: { 2: { parameters: { maxRoutes: 1 } } } });
  mesh.send(1, 9).run(100);
  const echo = mesh.datagrams.find(({ from }) => from === 3);
  mesh.cut(1, 2);
  mesh.run(400).send(3, 8).run(100).cut(2, 3);
  mesh.run(60_000).node(2).receive(mesh.now, echo);
  assert.deepEqual([mesh.route(2, 1).via, mesh.route(3, 1).state], [3, "invalid"]);
});

Deno.test("a gateway takes no route to the outside that it issued itself", () => {
  const mesh = new VirtualMesh(1, [], { isGateway: true, parameters: { intermediateRrep: true } });
  const offer = rrep(1, hostPrefix(parseAddress("192.0.2.1")), { seqNoRtr: meshAddress(1) });
  assert.equal(
    mesh.inject(2, 1, withFlags(offer, MESSAGE_TLV.unsolicited)).router(1).routes.size,
    0,
  );
});

Deno.test("added routes never push the advertised one out of a full table before it is passed on", () => {
  const each = { 2: { parameters: { maxRoutes: 2 } } };
  const mesh = new VirtualMesh(5, chain(5), { parameters: { appendInformation: true }, each });
  mesh.send(1, 5).run(300);
  assert.equal(mesh.route(1, 5).via, 2);
  assert.deepEqual([mesh.route(2, 5).via, mesh.sent("rerr")], [3, []]);
});

Deno.test("a RREQ that waits for its link's cost is dropped if its sender restarts meanwhile", () => {
  for (const restarts of [false, true]) {
    const mesh = new VirtualMesh(2, chain(2)).send(1, 2).run(1000);
    const [router, from] = [mesh.router(2), mesh.neighbor(2, 1)];
    let [measured, isResumed] = [undefined, false];
    router.forwarding.measureLink = (_neighbor, _isWanted, done) => measured = done;
    const advertised = { prefix: hostPrefix(meshAddress(9)), metricType: 224, issuer: 0 };
    awaitLinkCost(
      router,
      { advertised, target: meshAddress(8), wire: { tlvs: [] } },
      from,
      () => isResumed = true,
    );
    if (restarts) mesh.node(1).restart(mesh.now, 100);
    mesh.send(1, 2).run(100);
    measured();
    mesh.run(500);
    assert.equal(isResumed, !restarts);
  }
});
