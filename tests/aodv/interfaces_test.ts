// Floods where routers have several interfaces.
import assert from "node:assert/strict";
import { everyPair } from "../../src/lab/lab.ts";
import { meshAddress } from "../../src/sim/node.ts";
import { VirtualMesh } from "../support/virtual_mesh.ts";

const ROLES = { sta: "station", ap: "access_point" };

/** `facing(a, b)` names the interface on which a hears b. Each node has all the `names`. */
function meshOf(count, pairs, names, facing, options) {
  const mesh = new VirtualMesh(count, pairs, options);
  let sendingOn;
  mesh.multicasts = [];
  mesh.delay = ({ from, to }, hearer) => to || facing(from, hearer) === sendingOn ? 1 : undefined;
  for (const node of mesh.nodes) {
    const links = new Map(names.map((name) => [name, { name, mtu: 1500, role: ROLES[name] }]));
    const [sendControl, receive] = [node.sendControl.bind(node), node.receive.bind(node)];
    node.router.links.clear();
    for (const link of links.values()) node.router.links.add(link);
    node.sendControl = (link, source, to, bytes) => {
      sendingOn = link.name;
      if (!to) mesh.multicasts.push(`${node.number} ${link.name}`);
      sendControl(link, source, to, bytes);
    };
    node.receive = (now, datagram) => {
      node.link = links.get(facing(node.number, datagram.from));
      receive(now, datagram);
    };
  }
  return mesh;
}

/** Each access point has a lower number than its stations. */
const hotspots = (pairs, options) =>
  meshOf(pairs.length + 1, pairs, ["ap", "sta"], (a, b) => a < b ? "ap" : "sta", options);

const TREE = [[1, 2], [1, 3], [2, 4], [2, 5], [3, 6], [6, 7]];

/** Returns how many got it. */
function flood(mesh, number, audience) {
  [mesh.events, mesh.multicasts] = [[], []];
  mesh.router(number).flooding.send(meshAddress(number), 1, new Uint8Array(500), audience);
  return mesh.run(0).run(2000).events.filter(({ type }) => type === "directory").length;
}

const stations = ({ multicasts }) => multicasts.filter((it) => it.endsWith("sta")).sort();

Deno.test("a station sends no flood back to its access point, unless it may not be thinned", () => {
  const mesh = hotspots(TREE);
  assert.deepEqual(mesh.send(4, 7).run(200).marks(7), [0]);
  assert.deepEqual(stations(mesh), ["1 sta", "2 sta", "4 sta"]);
  assert.deepEqual([flood(mesh, 5), stations(mesh)], [6, ["1 sta", "2 sta", "5 sta"]]);
  assert.deepEqual([flood(mesh, 5, { isUnthinned: true }), stations(mesh).length], [6, 7]);
});

Deno.test("among many floods, an access point still passes each to its silent stations", () => {
  const star = Array.from({ length: 12 }, (_, index) => [1, index + 2]);
  const mesh = hotspots(star);
  for (let step = 0; step < 60; step++) mesh.send(2 + step % 10, 100 + step).run(50);
  assert.ok(mesh.router(1).budget.isHeavy);
  assert.deepEqual(mesh.send(12, 13).run(300).marks(13), [0]);
});

Deno.test("routers with a cable thin floods on their radio, and still send them down the cable", () => {
  const cables = Array.from({ length: 20 }, (_, index) => [index + 1, index + 21]);
  const facing = (a, b) => Math.max(a, b) > 20 ? "cable" : "radio";
  for (let seed = 1; seed <= 3; seed++) {
    const mesh = meshOf(40, [...everyPair(20), ...cables], ["radio", "cable"], facing, { seed });
    assert.deepEqual([flood(mesh, 1), flood(mesh, 2)], [39, 39]);
    const onRadio = mesh.multicasts.filter((it) => it.endsWith("radio") && parseInt(it) <= 20);
    assert.ok(onRadio.length <= 6, `${onRadio}`);
  }
});
