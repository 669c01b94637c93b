import assert from "node:assert/strict";
import { parseAddress } from "../../src/ip/address.ts";
import { parsePrefix } from "../../src/ip/prefix.ts";
import { chain, udp, VirtualMesh } from "../support/virtual_mesh.ts";

const OUTSIDE = parseAddress("192.0.2.1");
const gateway = { isGateway: true };

Deno.test("a gateway answers for the outside, both ways, and never for the mesh's prefix", () => {
  const mesh = new VirtualMesh(3, chain(3), { each: { 3: gateway } });
  mesh.node(3).send(0, udp(OUTSIDE, 1, { mark: 1 }));
  mesh.run(100).send(1, OUTSIDE, { mark: 2 }).send(1, 99).run(13_000);
  assert.deepEqual([mesh.marks(1), mesh.marks(3), mesh.errors(1).length], [[1], [2], 1]);
});

Deno.test("a flow stays with its gateway, and moves when that one dies or loses its uplink", () => {
  const failures = [
    (mesh) => mesh.cut(1, 2),
    (mesh) => mesh.router(1).clients.gateway.reach = [],
  ];
  for (const fail of failures) {
    const each = { 1: { ...gateway, seqNum: 9000 }, 6: gateway };
    const mesh = new VirtualMesh(6, chain(6).slice(0, 3), { each }).flow(3, OUTSIDE, 1000);
    for (const [a, b] of chain(6)) mesh.link(a, b);
    mesh.flow(5, OUTSIDE, 100).flow(3, OUTSIDE, 25_000).run(500);
    assert.equal(mesh.marks(1).length + mesh.marks(6).length, 261);
    assert.ok(mesh.marks(6).length <= 1);
    mesh.delivered = [];
    fail(mesh);
    assert.equal(mesh.flow(3, OUTSIDE, 3000).run(2000).marks(6).length, 30);
  }
});

Deno.test("a LAN outside the mesh's prefix is preferred to a nearer gateway", () => {
  const clients = [{ prefix: parsePrefix("192.0.2.0/24"), cost: 0 }];
  const each = { 1: gateway, 5: { clients } };
  const mesh = new VirtualMesh(5, chain(5), { each }).send(2, OUTSIDE).run(200);
  assert.deepEqual(mesh.send(2, OUTSIDE, { mark: 7 }).run(50).marks(5), [7]);
});
