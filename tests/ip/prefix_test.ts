import assert from "node:assert/strict";
import { isRoutableUnicast, parseAddress, tryParseAddress } from "../../src/ip/address.ts";
import {
  contains,
  formatPrefix,
  network,
  samePrefix,
  tryParsePrefix,
} from "../../src/ip/prefix.ts";
import { PrefixTable } from "../../src/ip/prefix_table.ts";
import { fc, forAll, octets } from "../support/property.ts";

Deno.test("text that is not plainly an address or a prefix is refused", () => {
  for (const text of ["10.1", "010.0.0.1", "0x0a.0.0.1", "10.0.0.256", "fe80::1%w0", ""]) {
    assert.equal(tryParseAddress(text), undefined, text);
  }
  for (const text of ["10.0.0.1", "10.0.0.1/33", "::/129", "10.0.0.1/-1", "10.0.0.1/8/8"]) {
    assert.equal(tryParsePrefix(text), undefined, text);
  }
  assert.equal(formatPrefix(network(tryParsePrefix("10.109.255.1/17"))), "10.109.128.0/17");
  assert.equal(formatPrefix(tryParsePrefix("FD00:0::0:1/64")), "fd00::1/64");
});

Deno.test("only routable unicast addresses count as such", () => {
  const routable = ["10.109.0.1", "223.1.1.1", "fd00::1", "2001:db8::1"];
  const others = ["0.1.2.3", "127.0.0.1", "169.254.1.1", "224.0.0.1", "255.255.255.255"]
    .concat("::", "::1", "::ffff:10.0.0.1", "fe80::1", "febf::1", "ff02::1");
  const isRoutable = (text) => isRoutableUnicast(parseAddress(text));
  assert.deepEqual([...routable, ...others].filter(isRoutable), routable);
});

Deno.test("the prefix table agrees with a search of every entry", () => {
  const address = fc.oneof(octets(4), octets(16)).map((bytes) => bytes.map((it) => it & 0x81));
  const prefix = fc.tuple(address, fc.nat(128))
    .map(([address, bits]) => network({ address, length: bits % (address.length * 8 + 1) }));
  const steps = fc.array(fc.tuple(prefix, fc.boolean()), { maxLength: 80, size: "max" });
  forAll([steps, fc.array(address)], (steps, lookups) => {
    const table = new PrefixTable();
    let entries = [];
    for (const [prefix, isAdded] of steps) {
      const changed = isAdded ? prefix : entries[prefix.length % entries.length] ?? prefix;
      entries = entries.filter((entry) => !samePrefix(entry, changed));
      if (isAdded) entries.push(changed), table.set(changed, changed);
      else table.delete(changed);
    }
    for (const address of [...lookups, ...steps.map(([{ address }]) => address)]) {
      const [longest] = entries.filter((it) => contains(it, address))
        .sort((a, b) => b.length - a.length);
      assert.equal(table.longest(address, 0, address.length, (it) => it), longest);
    }
  });
});

Deno.test("prefixes whose hashes collide stay apart", () => {
  // Among this many, some 18 pairs share a hash of 30 bits.
  const table = new PrefixTable();
  const prefixes = Array.from({ length: 200_000 }, (_, n) => ({
    address: new Uint8Array(Int32Array.of(0xfd, Math.imul(n, 0x9e3779b1), n, ~n * 31).buffer),
    length: 128,
  }));
  prefixes.forEach((prefix, n) => table.set(prefix, n));
  prefixes.forEach((prefix, n) => n % 2 && table.delete(prefix));
  assert.ok(prefixes.every((prefix, n) => table.get(prefix) === (n % 2 ? undefined : n)));
});
