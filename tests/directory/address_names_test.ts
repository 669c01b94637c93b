import assert from "node:assert/strict";
import { AddressNames } from "../../src/directory/dns/address_names.ts";

Deno.test("an unknown address is asked of the mesh, but a scan is not", async () => {
  const env = { now: 0, after: (_delay, action) => setTimeout(action) };
  const known = new Map([["10.109.0.1", "known"]]);
  let questions = 0;
  const names = new AddressNames(env, {
    nameAt: (address) => known.get(address),
    async askAll() {
      questions++;
      await new Promise((resolve) => setTimeout(resolve));
      known.set("10.109.0.2", "near").set("10.109.0.3", "far");
    },
  });
  const find = (...hosts) => Promise.all(hosts.map((it) => names.find(`10.109.0.${it}`)));
  assert.deepEqual([await find(1), questions], [["known"], 0]);
  assert.deepEqual([await find(2, 3, 9), questions], [["near", "far", undefined], 1]);
  assert.deepEqual([await find(9), questions], [[undefined], 1]);
  for (let host = 10; host < 250; host++) await find(host);
  assert.equal(questions, 3);
  env.now += 61_000;
  assert.deepEqual([await find(9), questions], [[undefined], 4]);
});
