import assert from "node:assert/strict";
import { everyPair } from "../../src/lab/lab.ts";
import { meshAddress } from "../../src/sim/node.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

function announce(mesh, number) {
  const send = () => mesh.router(number).flooding.send(meshAddress(number), 1, new Uint8Array(500));
  mesh.node(number).act(mesh.now, send);
}

const heavy = (mesh) => mesh.nodes.filter(({ router }) => router.budget.isHeavy).length;

Deno.test("a cell is loaded by what it sends, and not by how many are in it", () => {
  const mesh = new VirtualMesh(30, everyPair(30));
  for (const { number } of mesh.nodes) announce(mesh, number);
  assert.equal(heavy(mesh.run(100)), 30);
  assert.equal(heavy(mesh.run(12_000)), 0);
  assert.equal(mesh.router(1).neighbors.size, 29);
});

Deno.test("one origin loads nobody, though a whole cell forwards its floods", () => {
  const mesh = new VirtualMesh(30, everyPair(30), { parameters: { floodSuppression: 0 } });
  for (let absent = 100; absent < 120; absent++) mesh.send(1, absent);
  announce(mesh, 1);
  assert.equal(heavy(mesh.run(500)), 0);
  assert.ok(mesh.sent("rreq").length >= 600);
});

Deno.test("a router that keeps searching still forwards the searches of others", () => {
  const mesh = new VirtualMesh(3, chain(3), { parameters: { controlTrafficLimit: 1000 } });
  for (let step = 0; step < 60; step++) {
    if (step === 40) mesh.send(1, 3);
    mesh.send(2, 100 + step).run(10);
  }
  assert.deepEqual(mesh.marks(3), [0]);
});
