// Published vectors, for each primitive and each source of it.
import assert from "node:assert/strict";
import { hkdfSync, scryptSync } from "node:crypto";
import { Libcrypto } from "../../ffi/libcrypto.ts";
import { Memory } from "../../ffi/memory.ts";
import { stretch } from "../../src/config/secrets.ts";
import { BUILTIN, derive } from "../../src/security/builtin.ts";
import { Initiator, respond } from "../../src/security/noise.ts";
import { fc, forAll, hex, octets } from "../support/property.ts";

const libcrypto = Libcrypto.load();
const text = (words) => new TextEncoder().encode(words);
const plain = (bytes) => new Uint8Array(bytes);

Deno.test("AES-256-GCM gives test case 14 of the GCM specification, from either source", () => {
  const memory = new Memory(64);
  const key = new Uint8Array(32);
  const sealed = hex(
    `${"00".repeat(12)} cea7403d4d606b6e074ec5d3baf39d18 d0d1c8a799996bf0265b98b5d48ab919`,
  );
  for (const aead of [BUILTIN.aead(key), libcrypto.gcm(key, memory)]) {
    const bytes = memory.bytes.fill(0);
    aead.seal(bytes, 3, 47);
    assert.deepEqual(bytes.slice(3, 47), sealed);
    assert.ok(aead.open(bytes, 3, 47));
    assert.deepEqual(bytes.slice(15, 31), new Uint8Array(16));
    for (let at = 0; at < sealed.length; at++) {
      bytes.set(sealed.with(at, sealed[at] ^ 1), 3);
      assert.ok(!aead.open(bytes, 3, 47), `octet ${at}`);
    }
    aead.free();
  }
});

Deno.test("both sources of AES-256-GCM agree at any length, and after a forgery", () => {
  const memory = new Memory(2048);
  const { bytes } = memory;
  const key = new Uint8Array(32).fill(7);
  const [sealing, opening] = [libcrypto.gcm(key, memory), libcrypto.gcm(key, memory)];
  const frames = fc.integer({ min: 29, max: 1500 }).chain(octets);
  forAll([frames, fc.nat(500), fc.nat()], (frame, start, place) => {
    const end = start + frame.length;
    const sealed = frame.slice();
    BUILTIN.aead(key).seal(sealed, 0, sealed.length);
    bytes.set(frame, start);
    sealing.seal(bytes, start, end);
    assert.deepEqual(bytes.slice(start, end), sealed);
    bytes[start + place % frame.length] ^= 1;
    assert.ok(!opening.open(bytes, start, end));
    bytes.set(sealed, start);
    assert.ok(opening.open(bytes, start, end));
    assert.deepEqual(bytes.slice(start, end - 16), frame.slice(0, -16));
  });
  sealing.free();
  opening.free();
});

Deno.test("HMAC-SHA-256 gives test case 2 of RFC 4231", () => {
  const key = text("Jefe");
  // libcrypto's context is used again for the same key.
  for (const crypto of [BUILTIN, libcrypto, libcrypto]) {
    assert.deepEqual(
      plain(crypto.hmacSha256(key, text("what do ya want for nothing?"))),
      hex("5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843"),
    );
  }
});

Deno.test("HKDF gives test case 3 of RFC 5869, and `derive` is HKDF under its label", () => {
  const secret = new Uint8Array(22).fill(0x0b);
  assert.deepEqual(
    plain(hkdfSync("sha256", secret, "", "", 42)),
    hex("8da4e775a563c18f715f802a063c5a31b8a11f5c5ee1879ec3454e5f3c738d2d9d201395faa4b61a96c8"),
  );
  assert.deepEqual(derive(secret, "x"), plain(hkdfSync("sha256", secret, "", "fieldhop 1 x", 32)));
});

Deno.test("scrypt gives the second vector of RFC 7914", () => {
  assert.deepEqual(
    plain(scryptSync("password", "NaCl", 32, { N: 1024, r: 8, p: 16 })),
    hex("fdbabe1c9d3472007856e7190d01e9fe7c6ad7cbc8237830e77376634b373162"),
  );
});

Deno.test("a passphrase gives the key that it always has", () => {
  assert.deepEqual(
    stretch("correct horse", "camp"),
    hex("c37f30277424fb85974057c0be293e6bb15f89048b1b28997956f7992d85a12d"),
  );
});

Deno.test("AES-256-CCM gives NIST's vector for associated data alone (VPT256, count 0)", () => {
  const [key, nonce, data, tag] = [
    "c6c14c655e52c8a4c7e8d54e974d698e1f21ee3ba717a0adfa6136d02668c476",
    "291e91b19de518cd7806de44f6",
    "b4f8326944a45d95f91887c2a6ac36b60eea5edef84c1c358146a666b6878335",
    "ca482c674b599046cc7d7ee0d00eec1e",
  ].map(hex);
  assert.deepEqual(libcrypto.ccmTag(key, nonce, data), tag);
});

Deno.test("the handshake gives Cacophony's vector for Noise_NNpsk0_25519_AESGCM_SHA256", () => {
  const side = (ephemeral) => ({
    psk: hex("54686973206973206d7920417573747269616e20706572737065637469766521"),
    prologue: hex("4a6f686e2047616c74"),
    ephemeral: () => hex(ephemeral),
  });
  const initiator = new Initiator(
    side("893e28b9dc6ca8d611ab664754b8ceb7bac5117349a4439a6b0569da977c464a"),
    hex("4c756477696720766f6e204d69736573"),
  );
  const responder = side("bbdb4cdbd309f1a1f2e1456967fe288cadd6f712d65dc7b7793d5e63da6b375b");
  const answer = respond(responder, initiator.message, hex("4d757272617920526f746862617264"));
  assert.deepEqual([initiator.message, answer.reply], [
    hex(`ca35def5ae56cec33dc2036731ab14896bc4c75dbb07a61f879f8e3afa4c7944
         7c37a89fc17813788d30df2d59501d6066f5f8aecc3406bbd9829f2d24a531b1`),
    hex(`95ebc60d2b1fa672c1f46a8aa265ef51bfe38e7ccb39ec5be34069f144808843
         2f29d79368ef9de4e1ae7a362fb05bf0ad668e026bf5714554497b3a720461`),
  ]);
  for (const { hash, key } of [answer, initiator.finish(answer.reply)]) {
    assert.deepEqual(
      plain(hash),
      hex("9f3b1f9afd7767767b5b9d1069844a6154fdbdcc36dfb3e31c0fffc5c973d530"),
    );
    const frame = hex(`${"00".repeat(12)} 462e20412e20486179656b ${"00".repeat(16)}`);
    BUILTIN.aead(key).seal(frame, 0, frame.length);
    assert.deepEqual(
      frame.slice(12),
      hex("7c01e898a6201f36aecee532e29cd0b7f8ffa29d3366ad0dce39a6"),
    );
  }
  for (let at = 0; at < answer.reply.length; at++) {
    const changed = (bytes) => bytes.with(at, bytes[at] ^ 1);
    assert.equal(respond(responder, changed(initiator.message)), undefined);
    assert.equal(initiator.finish(changed(answer.reply)), undefined);
  }
});

Deno.test("a system without libcrypto is noticed, and is no error", () => {
  assert.equal(Libcrypto.load(["libcrypto.so.absent"]), undefined);
});
