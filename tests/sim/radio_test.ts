import assert from "node:assert/strict";
import { linksAmong } from "../../src/sim/link_table.ts";
import { meshAddress, numberOf } from "../../src/sim/node.ts";
import { channel } from "../support/channel.ts";
import { RadioMesh } from "../support/radio_mesh.ts";

Deno.test("a link loses its own share of unicast tries, and another of broadcasts", () => {
  const { radio, heard, send } = channel([[1, 2, { loss: 0.5, broadcastLoss: 0.2 }]]);
  send(1, 2, 1000);
  assert.ok(heard.length > 980 && Math.abs(radio.counters.transmissions - 2000) < 150);
  heard.length = 0;
  send(1, undefined, 1000);
  assert.ok(Math.abs(heard.length - 800) < 50, `${heard.length}`);
  assert.equal(Math.round(radio.airtime.broadcast), 1465);
});

Deno.test("a station that scans hears nothing, and sends once it is back", () => {
  const { radio, heard, send } = channel([[1, 2, { loss: 0 }]]);
  radio.scan(2, 500);
  send(1, 2);
  assert.deepEqual([heard, radio.counters.retryDrops, radio.counters.collisions], [[], 1, 0]);
  send(2, 1);
  assert.ok(heard[0].at > 500 && heard[0].at < 501, `${heard[0].at}`);
});

Deno.test("links slow with distance, and end at the range", () => {
  const links = linksAmong({ 1: [0, 0], 2: [35, 0], 3: [70, 0], 4: [105, 0] });
  const fromFirst = links.filter(([a]) => a === 1).map(([, b, { rate }]) => [b, rate]);
  assert.deepEqual(fromFirst, [[2, 54], [3, 18]]);
});

Deno.test("routers on the channel keep a flow to one that walks behind a relay", () => {
  const mesh = RadioMesh.at({ 1: [0, 0], 2: [60, 0], 3: [20, 0] });
  mesh.walk(3, [120, 0], 10).flow(1, 3, 15_000).run(1000);
  const { nextHop } = mesh.router(1).routes.best(meshAddress(3));
  assert.deepEqual([mesh.places[3], numberOf(nextHop.address)], [[120, 0], 2]);
  assert.equal(mesh.marks(3).at(-1), 149);
});
