import assert from "node:assert/strict";
import { read32, write16, write32 } from "../../src/ip/bytes.ts";
import { buildPacket, PROTOCOL } from "../../src/ip/packet.ts";
import { meshAddress, meshAddress6 } from "../../src/sim/node.ts";
import { hex } from "../support/property.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

const TIMESTAMP = "0101080a 00000001 00000002";
const sack = (start, end) => ({
  options: `${TIMESTAMP} 0101050a ${
    [start, end].map((it) => it.toString(16).padStart(8, "0")).join("")
  }`,
});

function segment(
  acknowledged,
  { flags = 0x10, options = TIMESTAMP, data = 0, port = 1, address = meshAddress } = {},
) {
  const tcp = new Uint8Array(20 + hex(options).length + data);
  write16(tcp, 0, port);
  write32(tcp, 8, acknowledged);
  tcp.set([(5 + hex(options).length / 4) << 4, flags], 12);
  tcp.set(hex(options), 20);
  return buildPacket({ source: address(1), destination: address(2), protocol: PROTOCOL.tcp }, tcp);
}

/** The acknowledgement numbers that arrive, of segments sent a millisecond apart. */
function arriving(segments, rate = 54_000) {
  const mesh = new VirtualMesh(2, chain(2));
  mesh.driverFigures = () => ({ at: mesh.now, rate });
  mesh.node(1).send(0, segments[0]);
  mesh.run(200).delivered = [];
  for (const packet of segments) mesh.node(1).send(mesh.run(1).now, packet);
  return mesh.run(10).delivered.map(({ packet }) => read32(packet.bytes, packet.payloadAt + 8));
}

const run = (count, first = 1) =>
  Array.from({ length: count }, (_, index) => (first + index) >>> 0);

Deno.test("of a long run of acknowledgements on a radio, one in eight is sent, and always the last", () => {
  for (const [first, address] of [[1, meshAddress], [2 ** 32 - 30, meshAddress6]]) {
    const sent = run(58, first);
    const expected = sent.filter((_, index) => index < 16 || index % 8 === 7 || index === 57);
    assert.deepEqual(arriving(sent.map((it) => segment(it, { address }))), expected);
  }
});

Deno.test("none is thinned on a cable", () => {
  assert.deepEqual(arriving(run(60).map((it) => segment(it)), 1_000_000), run(60));
});

Deno.test("whatever is a signal in itself is sent at once, behind the one that was held", () => {
  const signals = [
    [18],
    [19, sack(30, 31)],
    [19, sack(1, 2)],
    [19, { flags: 0x50 }],
    [19, { flags: 0x11 }],
    [19, { data: 1 }],
    [19, { options: "1e040000" }],
  ];
  for (const [number, fields] of signals) {
    const segments = [...run(18).map((it) => segment(it)), segment(number, fields), segment(40)];
    assert.deepEqual(arriving(segments), [...run(16), 18, number, 40]);
  }
});

Deno.test("a selective acknowledgement is replaced only by one that has all its blocks", () => {
  const count = (...blocks) =>
    arriving([...run(17).map((it) => segment(it)), ...blocks.map((it) => segment(17, sack(...it)))])
      .length - 17;
  assert.equal(count([30, 31], [30, 32], [30, 33], [30, 34]), 2);
  assert.equal(count([30, 31], [30, 32], [40, 41], [50, 51]), 4);
});

Deno.test("one connection's acknowledgement never replaces another's", () => {
  const segments = run(18).flatMap((it) => [segment(it), segment(100 + it, { port: 2 })]);
  assert.deepEqual(arriving(segments).slice(-2), [18, 118]);
});
