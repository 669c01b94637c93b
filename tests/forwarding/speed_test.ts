import assert from "node:assert/strict";
import { SPEED_LIMITS } from "../../src/forwarding/speed/limits.ts";
import { decodeSpeed, encodeSpeed, SPEED_PORT, TYPE } from "../../src/forwarding/speed/wire.ts";
import { parseAddress } from "../../src/ip/address.ts";
import { speedCalls } from "../../src/routing/speed_calls.ts";
import { meshAddress } from "../../src/sim/node.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

/** The share of a data frame that is payload. */
const PAYLOAD = 0.965;

/** Those in `without` answer no test, so what is sent to them is in `mesh.delivered`. */
function meshOf(count, links, { without = [], ...options } = {}) {
  const mesh = new VirtualMesh(count, links, options);
  const calls = mesh.nodes.map(({ number, forwarder }) =>
    without.includes(number) ||
    speedCalls(forwarder, [{ address: meshAddress(number), length: 16 }])
  );
  mesh.start = (from, to, order = {}) => {
    const test = { startedAt: mesh.now };
    mesh.node(from).act(
      mesh.now,
      () =>
        calls[from - 1].testSpeed(meshAddress(to), order).start((outcome) =>
          Object.assign(test, outcome, { time: mesh.now - test.startedAt })
        ),
    );
    return test;
  };
  mesh.stop = (from) => mesh.node(from).act(mesh.now, calls[from - 1].stopSpeedTest);
  mesh.test = (...given) => {
    const test = mesh.start(...given);
    while (test.time === undefined) mesh.run(100);
    return test;
  };
  return mesh;
}

/** Makes the link from 1 to 2 a line with a queue that drops what would wait longer than `buffer`. */
function shape(mesh, { kbps: [up, down = up], delay = 1, loss = 0, buffer = 300 }) {
  const freeAt = { 1: 0, 2: 0 };
  mesh.delay = ({ from, bytes }, to) => {
    if (from + to !== 3) return 1;
    const start = Math.max(mesh.now, freeAt[from]);
    if (start - mesh.now > buffer || mesh.random() < loss) return undefined;
    freeAt[from] = start + bytes.length * 8 / (from === 1 ? up : down);
    return freeAt[from] - mesh.now + delay;
  };
  return mesh;
}

/** As a tunnel's timers are. */
const PATIENT = {
  rreqWaitTime: 2000,
  rrepAckSentTimeout: 1500,
  probeTimeout: 1400,
  probeDelay: 1400,
  minProbeDelay: 1400,
};
const dataFrom = (mesh, number) =>
  mesh.datagrams.filter(({ from, bytes }) => from === number && bytes.length > 1200);

Deno.test("a test finds each direction's rate, whatever the delay, the queue and the loss", () => {
  const paths = [
    { kbps: [200] },
    { kbps: [2000, 8000] },
    { kbps: [20_000], buffer: 5 },
    { kbps: [1000, 10_000], delay: 350 },
    { kbps: [5000], delay: 350, loss: 0.03, buffer: 50 },
    { kbps: [4000], loss: 0.15 },
  ];
  for (const path of paths) {
    const mesh = shape(meshOf(3, chain(3), { parameters: PATIENT }), path);
    const test = mesh.test(1, 3);
    const told = JSON.stringify([path, test]);
    for (const [at, { rateKbps, isLowerBound }] of [test.up, test.down].entries()) {
      const share = rateKbps / (PAYLOAD * (path.kbps[at] ?? path.kbps[0]));
      assert.ok(share > 0.85 && share < 1.05 && !isLowerBound, told);
    }
    assert.ok(Math.abs(test.roundTripMs - 2 * (path.delay ?? 1) - 2) < 10, told);
    assert.ok(path.loss ? Math.abs(test.loss - 2 * path.loss) < 0.1 : test.loss === 0, told);
    assert.ok(test.time < 25_000, told);
    assert.deepEqual(mesh.delivered, []);
  }
});

Deno.test("a call that shares a plain queue with a test is neither lost nor late", () => {
  const mesh = shape(meshOf(3, chain(3)), { kbps: [2000], buffer: 1000 });
  const test = mesh.start(1, 3);
  const sentAt = [];
  while (test.time === undefined) {
    sentAt.push(mesh.now);
    mesh.send(1, 3, { size: 160 }).run(20);
  }
  const delays = mesh.run(1000).delivered.map(({ at }, index) => at - sentAt[index]);
  assert.equal(delays.length, sentAt.length);
  assert.ok(Math.max(...delays) < 150, `${Math.max(...delays)}`);
  assert.deepEqual(mesh.sent("rerr"), []);
});

Deno.test("a limit on data is kept, and a path that was not filled is said to be faster", () => {
  const mesh = meshOf(2, chain(2));
  const { up, down } = mesh.test(1, 2, { megabytes: 0.5 });
  for (const it of [up, down]) assert.ok(it.bytes > 0.49e6 && it.bytes <= 0.5e6 && it.isLowerBound);
  mesh.run(10_000).datagrams = [];
  assert.equal(mesh.run(600_000).datagrams.length, 0);
});

Deno.test("a node is in one test at a time, and rests after many", () => {
  const mesh = meshOf(3, chain(3));
  const small = { megabytes: 0.1 };
  mesh.start(1, 2, small);
  mesh.run(500);
  const others = [[1, 3], [2, 3], [3, 2], [3, 1]].map((it) => mesh.test(...it, small).problem);
  assert.deepEqual(others, ["testing", "testing", "busy", "busy"]);
  mesh.stop(1);
  const tests = Array.from({ length: 13 }, () => mesh.run(10).test(3, 2, small));
  assert.deepEqual([tests[0].problem, tests[9].problem, tests[12].problem], [
    undefined,
    undefined,
    "resting",
  ]);
  assert.equal(mesh.run(tests[12].waitMs + 1).test(3, 2, small).problem, undefined);
});

Deno.test("a test says whether the node is away, does not answer, or went meanwhile", () => {
  const mesh = shape(meshOf(4, chain(3), { without: [3] }), { kbps: [2000] });
  assert.deepEqual([mesh.test(1, 4).problem, mesh.test(1, 3).problem], ["unreachable", "silent"]);
  for (const after of [1000, 3000, 6000]) {
    mesh.link(1, 2);
    const test = mesh.run(30_000).start(1, 2);
    mesh.run(after).cut(1, 2);
    mesh.run(8000).datagrams = [];
    assert.deepEqual([test.problem, dataFrom(mesh.run(10_000), 2)], ["broken", []], `${after}`);
  }
});

/** Node 1 as an asker that follows no rule. */
function scripted(mesh) {
  const ends = { own: meshAddress(1), other: meshAddress(2), otherPort: SPEED_PORT };
  const say = (type, token, values = [], change = () => {}) => {
    const packet = encodeSpeed(ends, { type, token, test: 7, values });
    change(packet);
    mesh.node(1).send(mesh.now, packet);
  };
  const heard = (time = 200) =>
    mesh.run(time).delivered.splice(0).map(({ packet }) => ({
      ...decodeSpeed(packet),
      size: packet.length,
    }));
  return { say, heard };
}

Deno.test("without the token that went to its address, an asker gets nothing larger than it sent", () => {
  const mesh = meshOf(3, chain(3), { without: [1] });
  const { say, heard } = scripted(mesh);
  say(TYPE.hello, 0);
  const [{ token, size }] = heard();
  assert.equal(size, 60);
  for (const type of [TYPE.echo, TYPE.pull, TYPE.data, 99]) {
    say(type, token + 1, [3000, 1000, 1, 1000]);
  }
  assert.deepEqual(heard(), []);
  for (let sent = 0; sent < 60; sent++) say(TYPE.hello, 0);
  assert.ok(heard(1000).length <= 20);
  say(TYPE.hello, 0, [], ({ bytes }) => bytes[32] = 2);
  assert.deepEqual(heard().map(({ type, values }) => [type, values[0]]), [[TYPE.refusal, 0]]);

  // Another program's datagram to the same port is the host's.
  say(TYPE.hello, 0, [], ({ bytes }) => bytes[28] = 0);
  assert.deepEqual(mesh.run(200).delivered.map(({ node }) => node), [2]);
});

Deno.test("a host outside the mesh that a gateway lets in is not answered", () => {
  const mesh = meshOf(2, chain(2), { without: [1], each: { 1: { isGateway: true } } });
  const ends = { own: parseAddress("198.51.100.7"), other: meshAddress(2), otherPort: SPEED_PORT };
  mesh.node(1).send(
    mesh.now,
    encodeSpeed(ends, { type: TYPE.hello, token: 0, test: 1, values: [] }),
  );
  const { packetsDelivered, packetsSent } = mesh.run(3000).counters(2);
  assert.deepEqual([packetsDelivered, packetsSent, mesh.delivered], [1, 0, []]);
});

Deno.test("the far end keeps to its own limits, whatever is asked of it", () => {
  for (const kbps of [2000, 200_000]) {
    const mesh = shape(meshOf(2, chain(2), { without: [1] }), { kbps: [kbps] });
    const { say, heard } = scripted(mesh);
    say(TYPE.hello, 0);
    const [{ token }] = heard();
    say(TYPE.echo, token);
    let [count, lastAt] = [0, 0];
    for (let time = 0; time < 20_000; time += 20) {
      say(TYPE.pull, token, [1e9, 1e9, 2000, 1000]);
      const data = heard(20).filter(({ type }) => type === TYPE.data);
      if (data.length === 0) continue;
      say(TYPE.report, token, [
        data.at(-1).values[0],
        count += data.length,
        1000 * (lastAt = time),
      ]);
      mesh.datagrams = [];
    }
    const [megabytes, seconds] = [count * 1252 / 1e6, lastAt / 1000];
    const shares = [megabytes / SPEED_LIMITS.megabytes.most, seconds / SPEED_LIMITS.seconds.most];
    assert.ok(Math.abs(Math.max(...shares) - 1) < 0.02, `${shares}`);
  }
});
