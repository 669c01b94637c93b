import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Libcrypto } from "../../ffi/libcrypto.ts";
import { viewPacket } from "../../src/rfc5444/decode.ts";
import { findTlv } from "../../src/rfc5444/types.ts";
import { BUILTIN } from "../../src/security/builtin.ts";
import { Peer } from "../../src/security/peer.ts";
import { ReplayWindow } from "../../src/base/replay_window.ts";
import { OPTION_VARIANTS } from "../../src/sim/chaos.ts";
import { linkAddress } from "../../src/sim/node.ts";
import { damaged, fc, forAll } from "../support/property.ts";
import { chain, DIAMOND, VirtualMesh } from "../support/virtual_mesh.ts";

const libcrypto = Libcrypto.load();
const crypto = { ...BUILTIN, ccmTag: (...args) => libcrypto.ccmTag(...args) };
const [A, B] = [1, 2].map((fill) => new Uint8Array(32).fill(fill));
const keys = (secrets = [A], algorithm = "hmac-sha256") => ({ secrets, algorithm, crypto });
const privateMesh = (count, pairs, options) =>
  new VirtualMesh(count, pairs, { keys: keys(), ...options });

const guard = (mesh, number) => mesh.node(number).forwarder.guard;
const heardBy = (mesh, number, from) =>
  mesh.datagrams.filter((it) => it.from === from && (it.to ?? number) === number);

/** All that a forged or replayed packet must leave alone. */
function snapshot(mesh, number) {
  const { routes, neighbors, multicastMessages, counters } = mesh.router(number);
  return JSON.stringify([
    [...routes].map((it) => [it.seqNum, it.metric, it.stateAt(mesh.now), it.lastUsed]),
    [...neighbors].map((it) => [it.state, it.lastHeard]),
    [multicastMessages.size, counters.messagesReceived, mesh.delivered.length],
  ]);
}

function feed(mesh, number, datagrams, from = datagrams[0].from) {
  for (const { isControl, bytes } of datagrams) {
    mesh.node(number).receive(mesh.now, { from, isControl, bytes });
  }
}

Deno.test("every option works under a key, through a break", () => {
  for (const parameters of [{}, ...OPTION_VARIANTS]) {
    const mesh = privateMesh(5, [...DIAMOND, [4, 5]], { parameters }).send(2, 5).run(1000);
    mesh.flow(1, 5, 1000).cut(mesh.route(1, 5)?.via ?? 2, 4);
    assert.equal(mesh.flow(1, 5, 3000).run(4000).marks(5).length, 41, JSON.stringify(parameters));
    assert.ok(mesh.datagrams.every(({ bytes }) => bytes.length <= 1232));
  }
});

Deno.test("an intermediate RREP is accepted under a key", () => {
  const mesh = privateMesh(4, chain(4), { parameters: { intermediateRrep: true } }).send(2, 4).run(
    500,
  );
  mesh.messages = [];
  assert.equal(mesh.send(1, 4).run(500).marks(4).length, 2);
  assert.deepEqual(mesh.sent("rreq").map(({ from }) => from), [1]);
});

Deno.test("§11: a RREQ keeps its originator's ICV, while each hop's covers metric and sender", () => {
  const mesh = privateMesh(3, chain(3)).run(10).send(1, 9).run(100);
  const [first, second] = mesh.sent("rreq").map(({ wire }) => findTlv(wire.tlvs, 5, 1).value);
  assert.deepEqual([...first.slice(0, 3), first.length], [3, 3, 4, 23]);
  assert.deepEqual(second, first);

  const flood = heardBy(mesh, 3, 2).find(({ to }) => to === undefined);
  const cheaper = flood.bytes.slice();
  findTlv(viewPacket(cheaper).messages[0].addresses[0].tlvs, 129, 1).value[0] = 0;
  feed(mesh, 3, [{ ...flood, bytes: cheaper }]);
  feed(mesh, 3, [flood], 7);
  assert.equal(guard(mesh, 3).counters.droppedUnauthentic, 2);
});

Deno.test("§11: AES-CCM has experimental codes and a fresh nonce, and works beside HMAC", () => {
  const mesh = privateMesh(3, chain(3), { each: { 2: { keys: keys([A], "aes-ccm") } } });
  assert.equal(mesh.send(1, 3).run(500).marks(3).length, 1);
  const icvs = mesh.datagrams.filter(({ from, isControl }) => from === 2 && isControl)
    .map(({ bytes }) => findTlv(viewPacket(bytes).tlvs, 5, 2).value);
  assert.ok(icvs.every((value) => value[0] === 252 && value[1] === 252));
  assert.equal(new Set(icvs.map((value) => `${value.slice(7, 20)}`)).size, icvs.length);
});

Deno.test("§11.4: a RERR's timestamp must be newer, across the wrap too", () => {
  const peer = new Peer(A, B, 0, undefined, crypto, 0);
  const accepted = [65_534, 65_534, 65_533, 2, 65_535].map((seqNum) => peer.acceptsRerr(seqNum, 0));
  assert.deepEqual(accepted, [true, false, false, true, false]);
});

Deno.test("altered and truncated packets change nothing, and nothing is forwarded", () => {
  const mesh = privateMesh(3, chain(3)).flow(1, 3, 500).run(1000);
  // These never arrive, so only their integrity stands between them and the router.
  mesh.cut(1, 2);
  mesh.datagrams = [];
  const samples = heardBy(mesh.send(1, 3).send(1, 9).run(300), 2, 1);
  const before = snapshot(mesh, 2);
  mesh.datagrams = [];
  for (const { isControl, bytes: original } of samples) {
    forAll([damaged([original])], (bytes) => {
      if (Buffer.compare(bytes, original) !== 0) feed(mesh, 2, [{ from: 1, isControl, bytes }]);
    }, 1500);
  }
  // A damaged key id earns a few packets with no message, and that is all.
  assert.ok(
    mesh.datagrams.length <= 6 &&
      mesh.datagrams.every(({ to, bytes }) => to === 1 && viewPacket(bytes).messages.length === 0),
  );
  assert.equal(snapshot(mesh, 2), before);
  feed(mesh, 2, samples);
  assert.notEqual(snapshot(mesh, 2), before);
});

Deno.test("a replay is refused: at once, much later, and after the receiver restarts", () => {
  for (const [pause, restarts] of [[0, false], [400_000, false], [0, true], [400_000, true]]) {
    const mesh = privateMesh(2, chain(2)).flow(1, 2, 500).send(1, 1).run(500);
    const recorded = heardBy(mesh, 2, 1);
    if (restarts) mesh.run(pause).node(2).restart(mesh.now, 0);
    else mesh.run(pause);
    const before = snapshot(mesh, 2);
    // The real sender is in range, and answers the challenge that the replay provokes.
    for (let round = 0; round < 3; round++) feed(mesh, 2, recorded), mesh.run(20);
    assert.equal(snapshot(mesh, 2), before, `${pause} ${restarts}`);
    assert.equal(mesh.send(1, 2, { mark: 77 }).run(3000).marks(2).at(-1), 77);
  }
});

Deno.test("a router that restarts in the middle of a handshake is challenged again at once", () => {
  const mesh = privateMesh(2, chain(2)).run(10);
  mesh.router(1).depart();
  mesh.links.delete("2 1");
  mesh.run(450).link(1, 2);
  mesh.node(1).restart(mesh.now, 0);
  assert.equal(mesh.run(5).send(1, 2).run(30).marks(2).length, 1);
});

Deno.test("a lone copy in IPv4 draws a challenge, but not over a poor link that works in IPv6", () => {
  const ipv4 = (number) => Uint8Array.of(169, 254, 0, number);
  const isChallenged = (signal) => {
    const mesh = privateMesh(2, chain(2));
    mesh.driverFigures = () => ({ at: mesh.now, signal });
    mesh.send(1, 2).run(10_000);
    const [near, far, answers] = [mesh.node(1), mesh.node(2), []];
    near.sources = () => [linkAddress(1), ipv4(1)];
    near.sendControl = (_link, source) => answers.push(source);
    far.sources = () => [ipv4(2)];
    far.sendControl = (_link, source, _to, bytes) =>
      near.forwarder.guard.receiveControl(near.link, source, bytes);
    mesh.send(2, 9).run(200);
    return answers.some(({ length }) => length === 4);
  };
  assert.deepEqual([isChallenged(-60), isChallenged(-88)], [true, false]);
});

Deno.test("a packet that was kept back is refused once it is old", () => {
  const mesh = privateMesh(2, chain(2)).send(1, 2).run(1000);
  mesh.cut(1, 2);
  mesh.datagrams = [];
  const withheld = heardBy(mesh.send(1, 9).run(10), 2, 1);
  mesh.run(20_000).link(1, 2);
  const before = snapshot(mesh, 2);
  feed(mesh, 2, withheld);
  assert.equal(snapshot(mesh.run(100), 2), before);
});

Deno.test("a packet that was kept back is refused after a week of a fast clock too", () => {
  const week = 7 * 24 * 3_600_000;
  const peer = new Peer(A, B, 0, undefined, crypto, 0);
  peer.synchronize({ time: 0 }, 0);
  for (const sentAt of [1000, week / 1000, week / 10, week]) {
    const stamp = { time: Math.floor(sentAt * (1 + 50e-6)) };
    assert.ok(!peer.isFresh(stamp, sentAt + 2100), `${sentAt}`);
  }
  assert.ok(peer.isFresh({ time: week / 1000 }, week / 1000 + 10));

  // The price is one more handshake after a long silence, for which the packet waits.
  const mesh = privateMesh(3, chain(3)).send(1, 3).run(week);
  assert.equal(mesh.send(1, 3).run(100).marks(3).length, 2);
});

Deno.test("a unicast cannot be played to another neighbour", () => {
  const mesh = privateMesh(3, [[1, 2], [1, 3]]).send(1, 2).send(1, 3).run(1000);
  mesh.datagrams = [];
  const forTwo = mesh.send(1, 2).run(1000).datagrams.filter(({ to }) => to === 2);
  const before = snapshot(mesh, 3);
  feed(mesh, 3, forTwo);
  assert.deepEqual([forTwo.length, snapshot(mesh.run(10), 3)], [2, before]);
});

Deno.test("no two frames share a key and nonce, across nodes and lost state", () => {
  const mesh = privateMesh(2, chain(2));
  for (let round = 0; round < 4; round++) {
    for (const node of mesh.nodes) node.restart(mesh.now, 0);
    mesh.run(10).send(1, 2, { size: 200 }).send(2, 1, { size: 200 }).run(500);
  }
  // Each is the first frame of its sender, and its payload is zeros, so this is the key stream.
  const frames = mesh.datagrams.filter(({ isControl }) => !isControl);
  assert.equal(new Set(frames.map(({ bytes }) => `${bytes.slice(100, 132)}`)).size, 8);
});

Deno.test("a neighbour with another key, none, or no ears is listed as that, and nothing more", () => {
  const each = { 2: { keys: keys([B]) }, 3: { keys: undefined } };
  const mesh = privateMesh(4, [[1, 2], [1, 3]], { each });
  mesh.links.add("4 1");
  for (const from of [2, 3, 4]) mesh.send(from, 1);
  mesh.send(1, 3).run(1500);
  const problems = (number) =>
    [...guard(mesh, number).strangers.values()].map((it) => it.problem).sort();
  assert.deepEqual([problems(1), problems(3)], [["no_key", "one_way", "wrong_key"], ["has_key"]]);
  const { neighbors, routes } = mesh.router(1);
  assert.deepEqual([neighbors.size, routes.size, guard(mesh, 1).peers.size], [0, 0, 0]);
});

Deno.test("a mesh changes its key, a router at a time, without losing a packet", () => {
  const mesh = privateMesh(3, chain(3)).flow(1, 3, 500);
  for (const secrets of [[A, B], [B, A], [B]]) {
    for (const number of [2, 3, 1]) guard(mesh.flow(1, 3, 500), number).setSecrets(secrets);
  }
  assert.equal(mesh.flow(1, 3, 500).marks(3).length, 55);
  assert.deepEqual(mesh.sent("rerr"), []);
});

Deno.test("the replay window accepts each counter once, and a recent one out of order", () => {
  const steps = fc.array(
    fc.oneof(fc.integer({ min: -70, max: 70 }), fc.integer({ min: -5000, max: 9000 })),
    { size: "large" },
  );
  forAll([fc.constantFrom(0, 2 ** 32 - 100, 2 ** 47), steps], (floor, steps) => {
    const window = new ReplayWindow(floor);
    const seen = new Set();
    let highest = floor;
    for (const step of steps) {
      const counter = highest + step;
      const isNew = window.isNew(counter);
      if (step > -4000) assert.equal(isNew, counter > floor && !seen.has(counter));
      else assert.ok(!isNew || !seen.has(counter));
      if (isNew) window.record(counter), seen.add(counter), highest = Math.max(highest, counter);
    }
  });
});
