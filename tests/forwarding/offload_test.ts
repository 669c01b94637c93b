import assert from "node:assert/strict";
import { Coalescer } from "../../src/forwarding/offload/coalescer.ts";
import { segment } from "../../src/forwarding/offload/segmenter.ts";
import { concatBytes, read32, write16, write32 } from "../../src/ip/bytes.ts";
import { sum } from "../../src/ip/checksum.ts";
import { buildPacket, IpPacket } from "../../src/ip/packet.ts";
import { finishChecksum } from "../../src/ip/tcp.ts";
import { meshAddress, meshAddress6 } from "../../src/sim/node.ts";
import { fc, forAll } from "../support/property.ts";

const TCP_SIZE = 32;
const octetAt = (port, position) => (position * 31 + (position >> 8) + port) & 0xff;

function virtioHeader(gsoType, size, start, offset) {
  return concatBytes(
    Uint8Array.of(1, gsoType),
    new Uint8Array(Uint16Array.of(0, size, start, offset).buffer),
  );
}

/** Part of a stream, as the kernel hands it to a TUN device. */
function fromKernel({ isIpv4, port, first }, position, length, size) {
  const tcp = Uint8Array.from(
    { length: TCP_SIZE + length },
    (_, at) => at < TCP_SIZE ? 0 : octetAt(port, position + at - TCP_SIZE),
  );
  write16(tcp, 0, port);
  write32(tcp, 4, first + position);
  tcp.set([TCP_SIZE << 2, 0x18], 12);
  const [source, destination] = [1, 2].map(isIpv4 ? meshAddress : meshAddress6);
  const packet = buildPacket({ source, destination, protocol: 6 }, tcp);
  write16(packet.bytes, packet.payloadAt + 16, packet.pseudoHeaderSum(6, tcp.length));
  const gsoType = length <= size ? 0 : isIpv4 ? 1 : 4;
  return concatBytes(virtioHeader(gsoType, size, packet.payloadAt, 16), packet.bytes);
}

function segmentsOf(bytes) {
  const segments = [];
  segment(bytes, 0, bytes.length, {
    fromHost: (bytes, start, end, isPending) =>
      segments.push({ packet: IpPacket.parse(bytes.slice(start, end)), isPending }),
  });
  return segments;
}

function assertChecksum(packet, protocol) {
  const { bytes, payloadAt, end } = packet;
  assert.equal(
    sum(bytes, payloadAt, end, packet.pseudoHeaderSum(protocol, end - payloadAt)),
    0xffff,
  );
}

/** The ranges of each stream that packets carry, in order, once their contents are checked. */
function contents(flows, packets) {
  const ranges = [];
  for (const packet of packets) {
    const tcp = packet.bytes.slice(packet.payloadAt, packet.end);
    const flow = flows[tcp[1]];
    const position = (read32(tcp, 4) - flow.first) >>> 0;
    assert.ok(
      tcp.subarray(TCP_SIZE).every((octet, at) => octet === octetAt(flow.port, position + at)),
    );
    const finished = packet.copy();
    finishChecksum(finished, finished.payloadAt, finished.payloadAt + 16);
    assertChecksum(finished, 6);
    const last = ranges.at(-1);
    if (last?.[0] === flow.port && last[2] === position) last[2] += tcp.length - TCP_SIZE;
    else ranges.push([flow.port, position, position + tcp.length - TCP_SIZE]);
  }
  return ranges;
}

Deno.test("segmenting and coalescing keep the byte streams under loss and reordering", () => {
  const first = fc.oneof(fc.nat(), fc.constant(2 ** 32 - 3000));
  const flows = fc.tuple(
    ...[0, 1].map((port) => fc.record({ isIpv4: fc.boolean(), port: fc.constant(port), first })),
  );
  const writes = fc.array(fc.tuple(fc.nat(1), fc.integer({ min: 1, max: 65_000 })), {
    minLength: 1,
    maxLength: 4,
  });
  const mishaps = fc.array(
    fc.tuple(fc.constantFrom("lose", "swap", "repeat"), fc.nat(), fc.nat()),
    { maxLength: 6 },
  );
  let joined = 0;
  forAll(
    [flows, writes, fc.integer({ min: 88, max: 1400 }), mishaps],
    (flows, writes, size, mishaps) => {
      const positions = [0, 0];
      const segments = writes.flatMap(([port, length]) => {
        const cut = segmentsOf(fromKernel(flows[port], positions[port], length, size));
        assert.ok(
          cut.every(({ packet, isPending }) =>
            isPending && packet.end - packet.payloadAt <= TCP_SIZE + size
          ),
        );
        const pushes = cut.map(({ packet }) => packet.bytes[packet.payloadAt + 13] & 8);
        assert.equal(pushes.indexOf(8), cut.length - 1);
        const packets = cut.map(({ packet }) => packet);
        assert.deepEqual(contents(flows, packets), [[
          port,
          positions[port],
          positions[port] += length,
        ]]);
        return packets;
      });
      for (const [mishap, ...places] of mishaps) {
        const [a, b] = places.map((place) => place % segments.length);
        if (mishap === "swap") [segments[a], segments[b]] = [segments[b], segments[a]];
        else if (mishap === "repeat") segments.splice(b, 0, segments[a]);
        else if (segments.length > 1) segments.splice(a, 1);
      }

      const buffer = new Uint8Array(0x11000);
      const written = [];
      const coalescer = new Coalescer(buffer, 0, (end) => written.push(buffer.slice(0, end)));
      for (const packet of segments) coalescer.add(packet, true);
      coalescer.flush();
      joined += segments.length - written.length;
      const whole = written.map((bytes) => IpPacket.parse(bytes.slice(10)));
      assert.deepEqual(contents(flows, whole), contents(flows, segments));
      // A kernel that forwards them cuts them up again, into the same sizes.
      const again = written.flatMap(segmentsOf).map(({ packet }) => packet.length);
      assert.deepEqual(again, segments.map(({ length }) => length));
    },
    150,
  );
  assert.ok(joined > 5000);
});

Deno.test("segments that differ in TTL, congestion mark, window or options are not joined", () => {
  for (const isIpv4 of [true, false]) {
    const tcp = isIpv4 ? 20 : 40;
    for (const at of [undefined, 1, isIpv4 ? 8 : 7, tcp + 8, tcp + 14, tcp + 25]) {
      const [a, b] = segmentsOf(fromKernel({ isIpv4, port: 0, first: 0 }, 0, 2000, 1000));
      if (at) b.packet.bytes[at] ^= 1;
      let writes = 0;
      const coalescer = new Coalescer(new Uint8Array(0x11000), 0, () => writes++);
      for (const { packet } of [a, b]) coalescer.add(packet, true);
      assert.equal(writes, at ? 2 : 1, `octet ${at}`);
    }
  }
});

Deno.test("a checksum other than plain TCP's is finished before the packet leaves", () => {
  const ends = { source: meshAddress(1), destination: meshAddress(2) };
  const packet = buildPacket({ ...ends, protocol: 17 }, new Uint8Array(21).fill(7));
  write16(packet.bytes, 26, packet.pseudoHeaderSum(17, 21));
  const [sent] = segmentsOf(concatBytes(virtioHeader(0, 0, 20, 6), packet.bytes));
  assert.equal(sent.isPending, false);
  assertChecksum(sent.packet, 17);
});
