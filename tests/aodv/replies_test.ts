// Which RREPs a router takes, and which it passes on (§7.2).
import assert from "node:assert/strict";
import { emitRrep, emitRreq } from "../../src/aodv/emit.ts";
import { LINK_QUALITY } from "../../src/aodv/link/link_cost.ts";
import { HOP_COUNT } from "../../src/aodv/metrics.ts";
import { parsePrefix } from "../../src/ip/prefix.ts";
import { meshAddress } from "../../src/sim/node.ts";
import { rerr, rrep, rreq } from "../support/messages.ts";
import { host, VirtualMesh } from "../support/virtual_mesh.ts";

/** It holds nodes 8 to 15. */
const SUBNET = parsePrefix("10.109.0.8/29");

/** Router 1, which has forwarded a RREQ from 7 for 9. */
const relay = (options) => new VirtualMesh(1, [], options).inject(7, 1, rreq(7, 9)).run(50);

Deno.test("§7.2.2: a RREP must match a RREQ from this router by origin, target and metric", () => {
  const mesh = new VirtualMesh(1).inject(7, 1, rreq(7, 9, { hopLimit: 1 })).send(1, 8).run(50);
  mesh.inject(9, 1, rrep(7, 9), rrep(1, 9), rrep(7, 8)).run(50);
  assert.equal(mesh.counters(1).droppedUnsolicited, 3);
  assert.equal(mesh.neighbor(1, 9).state, "heard");

  // Another SeqNoRtr, and a prefix around the target, are no reason to refuse it.
  mesh.inject(9, 1, rrep(1, SUBNET, { seqNoRtr: meshAddress(9) }));
  assert.equal(mesh.datagrams.filter(({ isControl }) => !isControl).length, 1);

  // The router knows both metric types, so only the match can refuse either.
  const advertised = (prefix) => ({ prefix, seqNum: 1, metric: 0 });
  for (const prefix of [host(9), SUBNET]) {
    for (const asked of [HOP_COUNT, LINK_QUALITY]) {
      for (const answered of [HOP_COUNT, LINK_QUALITY]) {
        const target = { address: meshAddress(9), seqNum: 0 };
        const mesh = new VirtualMesh(1);
        mesh.inject(7, 1, emitRreq(advertised(host(7)), target, asked, 20)).run(50);
        mesh.inject(9, 1, emitRrep(host(7), advertised(prefix), answered, 20));
        assert.deepEqual(
          [mesh.counters(1).droppedUnsolicited, mesh.sent("rrep").length],
          asked === answered ? [0, 1] : [1, 0],
          `/${prefix.length}, asked by ${asked.name} and answered by ${answered.name}`,
        );
      }
    }
  }
});

Deno.test("§7.2.2: a RREP counts for 12 s after its RREQ, and no longer", () => {
  const forwarded = (pause) => relay().run(pause).inject(9, 1, rrep(7, 9)).sent("rrep").length;
  assert.deepEqual([11_900, 12_000].map(forwarded), [1, 0]);
});

Deno.test("§7.2.3: a RREP goes no further than a router that cannot use its route", () => {
  const mesh = relay().inject(2, 1, rrep(7, 9, { seqNum: 10 }), rerr(9));
  mesh.inject(7, 1, rreq(7, 9, { seqNum: 2 })).run(50).messages = [];
  assert.deepEqual(mesh.inject(3, 1, rrep(7, 9, { seqNum: 10, metric: 4 })).sent("rrep"), []);
  assert.equal(mesh.inject(3, 1, rrep(7, 9, { seqNum: 11, metric: 4 })).sent("rrep").length, 1);
});

Deno.test("§7.2.3: the RREPs for two nested prefixes both go on, once each and in either order", () => {
  for (const [first, second] of [[SUBNET, host(9)], [host(9), SUBNET]]) {
    const mesh = relay();
    for (let round = 0; round < 2; round++) {
      mesh.inject(2, 1, rrep(7, first, { seqNum: 500 })).inject(3, 1, rrep(7, second));
    }
    assert.deepEqual(mesh.sent("rrep").map(({ advertised }) => advertised.prefix), [first, second]);
  }
});

Deno.test("a gateway's RREP does not follow a mesh router's", () => {
  const mesh = relay().inject(2, 1, rrep(7, SUBNET));
  mesh.inject(3, 1, rrep(7, 9, { seqNum: 500, seqNoRtr: meshAddress(3) }));
  assert.equal(mesh.sent("rrep").length, 1);
});
