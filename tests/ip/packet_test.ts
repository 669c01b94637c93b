import assert from "node:assert/strict";
import { parseAddress } from "../../src/ip/address.ts";
import { checksum, sum } from "../../src/ip/checksum.ts";
import { buildError, mayAnswer } from "../../src/ip/icmp.ts";
import { buildPacket, IpPacket } from "../../src/ip/packet.ts";
import { damaged, fc, forAll, hex } from "../support/property.ts";

function packet(source, destination, protocol, payload) {
  const addresses = { source: parseAddress(source), destination: parseAddress(destination) };
  return buildPacket({ ...addresses, protocol }, Uint8Array.from(payload));
}
const v4 = (protocol, payload) => packet("10.0.0.1", "10.0.0.2", protocol, payload);
const v6 = (protocol, payload) => packet("fd00::1", "fd00::2", protocol, payload);

Deno.test("the checksum is that of RFC 1071's example", () => {
  assert.equal(checksum(hex("0001 f203 f4f5 f6f7"), 0, 8), 0xffff - 0xddf2);
});

Deno.test("a header with a wrong version, length or checksum is refused", () => {
  const { bytes } = v4(17, new Uint8Array(8));
  assert.ok(IpPacket.parse(bytes));
  assert.equal(IpPacket.parse(bytes.subarray(0, 27)), undefined);
  for (const [at, value] of [[0, 0x55], [0, 0x44], [3, 19], [8, 1]]) {
    assert.equal(IpPacket.parse(bytes.with(at, value)), undefined, `octet ${at}`);
  }
  assert.equal(IpPacket.parse(v6(17, new Uint8Array(8)).bytes.subarray(0, 47)), undefined);
});

Deno.test("a packet stays valid as its TTL runs down", () => {
  const it = v4(17, [1, 2, 3]);
  for (let ttl = 63; ttl > 0; ttl--) {
    it.decrementHopLimit();
    assert.equal(IpPacket.parse(it.bytes).hopLimit, ttl);
  }
});

Deno.test("no error answers an error, a later fragment, or a group", () => {
  const later = v4(17, new Uint8Array(8));
  later.bytes[7] = 1;
  const hopByHop = (next, rest) => v6(0, [next, 0, 1, 4, 0, 0, 0, 0, ...rest]);
  const refused = [
    v4(1, [3, 1]),
    v4(1, [11, 0]),
    v4(1, []),
    later,
    v6(58, [1, 0]),
    v6(58, [137, 0]),
    hopByHop(58, [3, 0]),
    v6(44, [17, 0, 0, 8, 0, 0, 0, 0]),
    packet("10.0.0.1", "224.0.0.1", 17, []),
    packet("0.0.0.0", "10.0.0.2", 17, []),
    packet("ff02::1", "fd00::2", 17, []),
  ];
  assert.deepEqual(refused.filter(mayAnswer), []);
  const first = v6(44, [17, 0, 0, 1, 0, 0, 0, 0, 1, 2]);
  assert.ok([v4(1, [8, 0]), v4(6, []), v6(58, [128, 0]), hopByHop(17, []), first].every(mayAnswer));
});

Deno.test("an error quotes as much as its family allows, under a right checksum", () => {
  for (
    const [cause, size] of [[v4(17, new Uint8Array(1400)), 576], [
      v6(17, new Uint8Array(1400)),
      1280,
    ]]
  ) {
    const error = IpPacket.parse(buildError("timeExceeded", cause, cause.destination()).bytes);
    const { bytes, payloadAt, end } = error;
    assert.equal(error.length, size);
    assert.deepEqual(error.destination(), cause.source());
    assert.deepEqual(bytes.slice(payloadAt + 8), cause.bytes.slice(0, size - payloadAt - 8));
    const pseudoHeader = error.isIpv4 ? 0 : error.pseudoHeaderSum(58, end - payloadAt);
    assert.equal(sum(bytes, payloadAt, end, pseudoHeader), 0xffff);
  }
});

Deno.test("whatever the parser accepts lies within its bounds, and can be answered", () => {
  const samples = [
    v4(1, new Uint8Array(30)),
    v6(0, [60, 0, 0, 0, 0, 0, 0, 0, 44, 0, ...new Uint8Array(30)]),
  ];
  let accepted = 0;
  forAll(
    [fc.oneof(fc.uint8Array({ maxLength: 80 }), damaged(samples.map((it) => it.bytes)))],
    (bytes) => {
      const it = IpPacket.parse(bytes);
      if (!it) return;
      accepted++;
      assert.ok(it.payloadAt <= it.end && it.end <= bytes.length);
      assert.ok((it.upperLayer()?.at ?? 0) <= it.end);
      assert.ok(IpPacket.parse(buildError("unreachable", it, it.destination()).bytes));
    },
    20_000,
  );
  assert.ok(accepted > 1000);
});
