import assert from "node:assert/strict";
import { join } from "node:path";
import { formatNeighbors, formatRoutes } from "../../src/cli/output/format_tables.ts";
import { nameOfHost } from "../../src/directory/host_name.ts";
import { assertReaches, assertRefusal, chain, FIELDHOP, labTest, until } from "../support/lab.ts";

Deno.test("a host name in any script gives a name, which is marked if others may share it", async () => {
  const names = {
    "Camp_PC.example.org": ["Camp-PC", false],
    "büro-portátil": ["buro-portatil", true],
    "ноутбук": ["noutbuk", true],
    "笔记本": ["BiJiBen", true],
    "localhost.localdomain": ["node", true],
    "---": ["node", true],
  };
  for (const [host, expected] of Object.entries(names)) {
    assert.deepEqual(Object.values(await nameOfHost(host)), expected);
  }
});

Deno.test("routes and neighbours fit 80 columns, whatever is in them", () => {
  const [long, address] = ["a".repeat(60) + "end", "fd46:6965:6c64:0:1111:2222:3333:4444"];
  const link = { interface: "wlx00c0ca123456", state: "unconfirmed" };
  const route = {
    ...link,
    destination: `${address}/128`,
    nextHop: address,
    metric: 1234,
    metricType: "link_quality",
    seqNum: 65_000,
    lastUsedMsAgo: 1e5,
  };
  const neighbor = {
    ...link,
    address,
    delivery: 1,
    roundTripMs: 123.45,
    airtimeMs: 1.234,
    lastHeardMsAgo: 1e5,
  };
  const text = [
    formatRoutes([route, { ...route, name: long }]),
    formatNeighbors([neighbor, { ...neighbor, name: long }]),
  ].join("\n");
  assert.deepEqual(text.split("\n").filter(({ length }) => length > 80), []);
  assert.equal(text.match(/a…a*end/g).length, 2);
});

labTest("commands show names, and take them", 3, chain(3), async (lab, [n1, , n3]) => {
  await lab.start("--link-rate", "w0=54Mbit");
  await n1.fieldhop("peers");
  await assertReaches(n1, n3.ipv4);
  assert.match((await n1.fieldhop("routes")).stdout, /^10\.109\.0\.3\/32 +n3 +n2 +w0/m);
  assert.match((await n1.fieldhop("neighbors")).stdout, /^n2 .* confirmed/m);
  assert.match(
    (await n1.fieldhop("qos", "N3.mesh", "--max-delay", "1s")).stdout,
    /10\.109\.0\.3.* met/,
  );
  assertRefusal(await n1.fieldhop("qos", "nobody", "--clear"), /No node answers/, /peers/);

  const file = join(lab.folder, "photo");
  Deno.writeFileSync(file, crypto.getRandomValues(new Uint8Array(60_000)));
  const [{ id }] = JSON.parse((await n1.fieldhop("send", "n3", "--file", file, "--json")).stdout);
  const save = [...FIELDHOP, "save", id, "-", "--state-dir", n3.stateDir];
  await until(
    "the file",
    async () => (await n3.attempt("sh", "-c", `"$@" | cmp - ${file}`, "-", ...save)).code === 0,
  );
});
