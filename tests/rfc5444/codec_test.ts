import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { decodePacket, encodePacket, MalformedError } from "../../mod.ts";
import { rerr, rreq } from "../support/messages.ts";
import { damaged, fc, forAll, hex, octets } from "../support/property.ts";

/** What a packet says. The order of an address's attributes is no part of that. */
function meaning({ seqNum, tlvs, messages }) {
  const text = ({ type, ext, value }) => `${type}.${ext}=${value}`;
  return JSON.parse(JSON.stringify({
    seqNum,
    tlvs: tlvs.map(text),
    messages: messages.map((message) => ({
      ...message,
      tlvs: message.tlvs.map(text),
      addresses: message.addresses.map((
        it,
      ) => [`${it.address}/${it.length}`, it.tlvs.map(text).sort()]),
    })),
  }));
}

const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const tlv = fc.record({
  type: fc.oneof(fc.nat(2), fc.nat(255)),
  ext: fc.oneof(fc.constant(0), fc.nat(255)),
  value: fc.oneof({ weight: 9, arbitrary: fc.uint8Array({ maxLength: 2, max: 1 }) }, octets(300)),
});
const message = fc.integer({ min: 1, max: 16 }).chain((size) =>
  fc.record({
    type: fc.nat(255),
    addressSize: fc.constant(size),
    originator: maybe(octets(size)),
    hopLimit: maybe(fc.nat(255)),
    hopCount: maybe(fc.nat(255)),
    seqNum: maybe(fc.nat(65535)),
    tlvs: fc.array(tlv, { maxLength: 3 }),
    addresses: fc.array(fc.record({
      address: octets(size).map((bytes) => bytes.map((it) => it > 200 ? it & 3 : 0)),
      length: fc.oneof(fc.constant(size * 8), fc.nat(size * 8)),
      tlvs: fc.array(tlv, { maxLength: 3 }),
    })),
  })
);

Deno.test("any packet reads back as it was written", () => {
  const packet = fc.record({
    seqNum: maybe(fc.nat(65535)),
    tlvs: fc.array(tlv, { maxLength: 2 }),
    messages: fc.array(message, { maxLength: 3 }),
  });
  forAll([packet], (packet) => {
    assert.deepEqual(meaning(decodePacket(encodePacket(packet))), meaning(packet));
  }, 1500);
});

Deno.test("a RREQ is written compactly, octet for octet", () => {
  const bytes = hex(`00  0a 43 0023 14  0000  02 80 03 0a6d00 01 05
    0012  83 34 00 01 02 00 01  82 50 00 02 0007  81 d0 01 00 01 00`);
  bytes[4] = bytes.length - 1;
  bytes[17] = bytes.length - 18;
  const packet = { tlvs: [], messages: [rreq(1, 5, { seqNum: 7 })] };
  assert.deepEqual(encodePacket(packet), bytes);
  assert.deepEqual(meaning(decodePacket(bytes)), meaning(packet));
});

Deno.test("addresses share heads and tails as in RFC 5444 appendix C.1", () => {
  const blockSize = (...addresses) => {
    const objects = addresses.map((it) => ({ address: Uint8Array.from(it), length: 32, tlvs: [] }));
    const message = { type: 1, addressSize: 4, tlvs: [], addresses: objects };
    return encodePacket({ tlvs: [], messages: [message] }).length - 9;
  };
  assert.equal(blockSize([1, 2, 3, 4], [1, 2, 5, 6], [1, 2, 7, 8]), 11);
  assert.equal(blockSize([1, 2, 3, 7], [4, 5, 6, 7]), 10);
  assert.equal(blockSize([1, 2, 4, 5], [1, 3, 4, 5]), 9);
  assert.equal(blockSize([1, 2, 0, 0], [1, 3, 0, 0], [1, 4, 0, 0]), 8);
  assert.equal(blockSize([1, 2, 0, 0], [3, 4, 0, 0]), 7);
});

Deno.test("a thousand addresses span several blocks", () => {
  const addresses = Array.from({ length: 1000 }, (_, n) => ({
    address: Uint8Array.of(10, 0, n >> 8, n),
    length: 32,
    tlvs: [{ type: 1, ext: 0, value: Uint8Array.of(n, n, n) }],
  }));
  const packet = { tlvs: [], messages: [{ type: 1, addressSize: 4, tlvs: [], addresses }] };
  assert.deepEqual(meaning(decodePacket(encodePacket(packet))), meaning(packet));
});

Deno.test("a malformed message costs only itself, and a malformed header the packet", () => {
  const bad = {
    "empty": "01 03 0008 0000 00 00",
    "longer than the address": "01 03 000f 0000 01 a0 02 0a00 03 0000 00",
    "too long": "01 03 000f 0000 01 10 0a000001 21 0000",
    "exclude each other": "01 03 0008 0000 01 60",
    "outside its address block": "01 03 0011 0000 01 00 0a000001 0003 01 40 01",
    "differ in length": "01 00 0014 0000 02 00 01 02 0008 01 34 00 01 03 000000",
    "refers to addresses": "01 03 0009 0003 01 40 00",
    "does not have": "01 03 0008 0002 01 08",
    "cut short": "01 03 0008 0009 01 00",
  };
  for (const [reason, text] of Object.entries(bad)) {
    const { messages, discarded } = decodePacket(hex(`00 ${text} 02 03 0006 0000`));
    assert.deepEqual(messages.map(({ type }) => type), [2], reason);
    assert.match(discarded.join(), new RegExp(reason));
  }
  for (const text of ["", "10", "08 00", "04 0005 01"]) {
    assert.throws(() => decodePacket(hex(text)), MalformedError);
  }
});

Deno.test("messages of other protocols are skipped unread", () => {
  const packet = decodePacket(hex("00 01 03 0006 ffff 02 03 0006 0000"), (type) => type === 2);
  assert.deepEqual([packet.messages.length, packet.discarded], [1, []]);
});

Deno.test("a small packet cannot expand without bound", () => {
  const { discarded } = decodePacket(
    hex(`00 01 00 1b5e 0000 ${"ff 80 01 0a 0000 ".repeat(1166)} 00000000`),
  );
  assert.match(discarded[0], /expands/);
});

Deno.test("a value that does not fit its field is refused, not cut", () => {
  const encode = (fields) => encodePacket({ tlvs: [], messages: [{ ...rreq(1, 2), ...fields }] });
  for (const fields of [{ hopLimit: -1 }, { seqNum: 65536 }, { type: 256 }, { addressSize: 16 }]) {
    assert.throws(() => encode(fields), RangeError);
  }
});

Deno.test("damaged packets are refused or read, and what is read can be written", () => {
  const samples = [[rreq(1, 2)], [rerr(3, { pktSource: 4 }), rreq(5, 6)]]
    .map((messages) => encodePacket({ seqNum: 1, tlvs: [], messages }));
  forAll([fc.oneof(fc.uint8Array({ maxLength: 60 }), damaged(samples))], (bytes) => {
    let packet;
    try {
      packet = decodePacket(bytes);
    } catch (error) {
      return assert.ok(error instanceof MalformedError, error);
    }
    assert.deepEqual(meaning(decodePacket(encodePacket(packet))), meaning(packet));
  }, 20_000);
});

const VECTORS = new URL("../../../shared/vectors/rfc5444-interop2010.json", import.meta.url);
if (!existsSync(VECTORS)) console.warn("SKIPPED: the interop packets are not in ../shared/vectors");

Deno.test(
  "the 2010 interop packets decode and round-trip",
  { ignore: !existsSync(VECTORS) },
  () => {
    const vectors = JSON.parse(Deno.readTextFileSync(VECTORS));
    assert.equal(vectors.length, 37);
    for (const { name, hex: text } of vectors) {
      const packet = decodePacket(hex(text));
      assert.deepEqual(packet.discarded, [], name);
      assert.deepEqual(meaning(decodePacket(encodePacket(packet))), meaning(packet), name);
    }
  },
);
