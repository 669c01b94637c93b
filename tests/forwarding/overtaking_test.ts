// On Wi-Fi, frames of a higher class overtake those that were sent before them.
import assert from "node:assert/strict";
import { BUILTIN } from "../../src/security/builtin.ts";
import { classIn, KIND } from "../../src/security/frame_kind.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

const [LE, AF41, EF] = [1, 34, 46];
const DSCPS = [LE, 0, AF41, EF];
/** Milliseconds on the air, by the frame's class. */
const DELAYS = [9, 17, 4, 1];
const classOf = ({ bytes }) => classIn(bytes[2]);
const frames = (mesh) => mesh.datagrams.filter(({ isControl }) => !isControl);

function overtaking(options) {
  const mesh = new VirtualMesh(3, chain(3), { usesTrains: true, ...options }).send(1, 3).run(2000);
  mesh.delay = (datagram) => datagram.isControl ? 1 : DELAYS[classOf(datagram)];
  return Object.assign(mesh, { delivered: [], datagrams: [] });
}

function sendAllClasses(mesh, size = 160) {
  for (let mark = 0; mark < 200; mark++) {
    mesh.send(1, 3, { mark, size, dscp: DSCPS[mark % 4] }).run(2);
  }
  return mesh.run(100);
}

function assertNothingSeemsLost(mesh) {
  assert.equal(new Set(mesh.marks(3)).size, 200);
  assert.ok(!frames(mesh).some(({ bytes }) => bytes[1] === KIND.missed));
  for (const to of [2, 3]) assert.equal(mesh.neighbor(to, to - 1).quality.delivery, 1);
}

Deno.test("frames that are overtaken are neither counted as lost nor asked for again", () => {
  const mesh = sendAllClasses(overtaking());
  assert.notDeepEqual(mesh.marks(3), mesh.marks(3).toSorted((a, b) => a - b));
  assertNothingSeemsLost(mesh);
});

Deno.test("the pieces of packets of different classes may mingle", () => {
  const mesh = overtaking({ usesTrains: false });
  for (const number of [1, 2]) mesh.neighbor(number, number + 1).hiddenMtu = 600;
  // Each class's pieces come a millisecond apart.
  const lastAt = new Map();
  mesh.delay = (datagram, to) => {
    if (datagram.isControl) return 1;
    const lane = `${to} ${classOf(datagram)}`;
    lastAt.set(lane, Math.max(mesh.now + 7 - 2 * classOf(datagram), (lastAt.get(lane) ?? 0) + 2));
    return lastAt.get(lane) - mesh.now;
  };
  assertNothingSeemsLost(sendAllClasses(mesh, 1200));
  assert.ok(frames(mesh).length >= 1200);
});

Deno.test("a lost frame of a call is sent again, whatever the other classes have sent since", () => {
  const mesh = overtaking();
  const { delay } = mesh;
  const toLose = new Set([43]);
  mesh.delay = (it, to) =>
    !it.isControl && it.bytes[1] === KIND.unicast && to === 3 && toLose.delete(it.bytes.at(-1))
      ? undefined
      : delay(it);
  assert.equal(new Set(sendAllClasses(mesh).marks(3)).size, 200);
  assert.equal(mesh.counters(2).packetsResent, 1);
});

Deno.test("a link that loses every frame of a marked flow is known to be lossy", () => {
  for (const dscp of DSCPS) {
    const mesh = new VirtualMesh(2, chain(2)).send(1, 2).run(500);
    mesh.delay = ({ isControl }) => isControl ? 1 : undefined;
    for (let count = 0; count < 100; count++) mesh.send(1, 2, { dscp }).run(50);
    assert.ok(mesh.neighbor(1, 2).quality.isLossy, `${dscp}`);
  }
});

Deno.test("a neighbour that has one count for all frames gets them in one class, and so in order", () => {
  const mesh = new VirtualMesh(3, chain(3), { usesTrains: true }).send(1, 3).run(2000);
  const { quality } = mesh.neighbor(3, 2);
  const tlvs = quality.tlvs.bind(quality);
  quality.tlvs = () => tlvs().filter(({ ext }) => ext === 0);
  mesh.neighbor(2, 3).monitor.probe();
  mesh.run(1).run(100).datagrams = [];
  sendAllClasses(mesh);
  const classesTo = (to) => new Set(frames(mesh).filter((it) => it.to === to).map(classOf)).size;
  assert.deepEqual([2, 3].map(classesTo), [4, 1]);
});

Deno.test("a sealed frame is taken once, however many frames overtake it", () => {
  const keys = { secrets: [new Uint8Array(32)], algorithm: "hmac-sha256", crypto: BUILTIN };
  const mesh = new VirtualMesh(2, chain(2), { keys }).send(1, 2).run(500);
  mesh.delay = () => undefined;
  mesh.send(1, 2, { mark: 7, dscp: LE }).run(1);
  const late = frames(mesh).at(-1);
  mesh.delay = () => 1;
  for (let count = 0; count < 5000; count++) mesh.send(1, 2, { mark: 1 });
  mesh.run(10).delivered = [];
  const { counters } = mesh.node(2).forwarder.guard;
  counters.droppedReplay = 0;
  for (let count = 0; count < 2; count++) {
    mesh.node(2).receive(mesh.now, { ...late, bytes: late.bytes.slice() });
  }
  assert.deepEqual(mesh.marks(2), [7]);
  assert.equal(counters.droppedReplay, 1);
});
