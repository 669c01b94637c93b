import assert from "node:assert/strict";
import { addToSeqNum, compareSeqNums } from "../../src/aodv/seq_num.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

Deno.test("numbers wrap from 65,535 to 1, and compare across the wrap", () => {
  assert.deepEqual([addToSeqNum(65_535, 1), addToSeqNum(0, 1), addToSeqNum(65_530, 10)], [1, 1, 5]);
  assert.ok(compareSeqNums(1, 65_535) > 0 && compareSeqNums(65_535, 1) < 0);
  assert.equal(compareSeqNums(7, 7), 0);
});

Deno.test("routing goes on as a router's number wraps", () => {
  const mesh = new VirtualMesh(4, [[1, 2], [1, 3], [1, 4]], { each: { 1: { seqNum: 65_534 } } });
  for (const to of [2, 3, 4]) assert.equal(mesh.send(1, to).run(100).marks(to).length, 1);
  assert.deepEqual(mesh.sent("rreq", 1).map((it) => it.advertised.seqNum), [65_535, 1, 2]);
  assert.equal(mesh.route(2, 1).seqNum, 2);
});

Deno.test("§6.1: a router that lost its number asks and answers again within seconds", () => {
  for (const pause of [100, 30_000]) {
    for (const [from, to] of [[1, 4], [4, 1]]) {
      const mesh = new VirtualMesh(4, chain(4), { each: { 1: { seqNum: 5000 } } });
      mesh.send(1, 4).run(pause).node(1).restart(mesh.now, 0);
      mesh.delivered = [];
      mesh.flow(from, to, 2000);
      mesh.flow(to, from, 2000);
      assert.ok(mesh.marks(1).length >= 19 && mesh.marks(4).length >= 19, `${from} after ${pause}`);
      assert.ok(mesh.router(1).seqNum.current > 5000);
    }
  }
});

Deno.test("§6.1: the number comes back from a router that is several hops away", () => {
  const mesh = new VirtualMesh(4, chain(4), { each: { 1: { seqNum: 5000 } } }).send(1, 4).run(9000);
  for (const number of [1, 2, 3]) mesh.node(number).restart(mesh.now, 0);
  mesh.send(1, 4, { mark: 2 }).run(1000);
  assert.deepEqual(mesh.sent("seq_num_hint").map(({ from }) => from), [4, 3, 2]);
  assert.equal(mesh.marks(4).at(-1), 2);
});

Deno.test("§6.1: the full wait is a setting, during which a router still relays", () => {
  const parameters = { waitAfterSeqnumLoss: true };
  const mesh = new VirtualMesh(3, chain(3), { each: { 2: { parameters } } });
  mesh.send(1, 2).send(1, 3).run(299_000);
  assert.deepEqual([mesh.marks(2).length, mesh.marks(3).length], [0, 1]);
  assert.equal(mesh.run(2000).send(1, 2).run(100).marks(2).length, 1);
});

Deno.test("a relay that restarts is not sent packets by routes that it has forgotten", () => {
  const mesh = new VirtualMesh(3, chain(3)).flow(1, 3, 500);
  mesh.node(2).restart(mesh.now, 100);
  mesh.delivered = [];
  mesh.flow(1, 3, 500);
  assert.deepEqual(mesh.marks(3), [0, 1, 2, 3, 4]);
  assert.ok(mesh.route(1, 3).seqNum > 1);
});
