import assert from "node:assert/strict";
import { gatewayWarnings } from "../../src/routing/gateway_warnings.ts";
import { MeshWithOutside } from "../support/outside.ts";
import { chain } from "../support/virtual_mesh.ts";

const MINUTE = 60_000;

Deno.test("a silent uplink's warnings say when they were last true, and end without traffic", () => {
  const mesh = new MeshWithOutside(2, chain(2), [2]);
  const minutesAt = (number) => {
    const { forwarder } = mesh.node(number);
    forwarder.router.now = mesh.now;
    return gatewayWarnings(forwarder).map((it) => Math.floor(it.lastTrueMsAgo / MINUTE));
  };
  mesh.uplinks[2] = "silent";
  for (let second = 0; second < 20; second++) mesh.connection(1)("syn", 1000);
  assert.deepEqual([minutesAt(1), minutesAt(2)], [[0], [0]]);
  mesh.run(MINUTE);
  assert.deepEqual([minutesAt(1), minutesAt(2)], [[1], [1]]);
  mesh.run(29 * MINUTE);
  assert.deepEqual([minutesAt(1), minutesAt(2)], [[], [30]]);
  mesh.run(31 * MINUTE);
  assert.deepEqual(minutesAt(2), []);
});
