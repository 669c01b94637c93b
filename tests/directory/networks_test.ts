import assert from "node:assert/strict";
import { join } from "node:path";
import { Contacts } from "../../src/directory/contacts.ts";
import { Networks } from "../../src/directory/networks.ts";
import { scratch } from "../support/scratch.ts";

const [A, B, C] = [1, 2, 3].map((fill) => new Uint8Array(32).fill(fill));
const enter = (folder, name, ...secrets) => Networks.join(folder.path, name, secrets, () => {});
const idOf = async (...given) => (await enter(...given)).current.id;

Deno.test("a network is its name and its key, and is found again later", async () => {
  using folder = scratch();
  const visit = async () => {
    const ids = [];
    for (const it of [["camp", A], ["camp", B], ["fair", A], ["camp"], ["fair"], [""]]) {
      ids.push(await idOf(folder, ...it));
    }
    return ids;
  };
  const first = await visit();
  assert.equal(new Set(first).size, 6);
  assert.deepEqual(await visit(), first);
  Deno.removeSync(join(folder.path, "networks.json"));
  assert.deepEqual(await visit(), first);
});

Deno.test("a change of key keeps the network, and the old key then means another", async () => {
  using folder = scratch();
  const running = await enter(folder, "camp", A);
  const { id } = running.current;
  await running.changeKeys([B]);
  assert.equal(await idOf(folder, "camp", B), id);
  for (const keys of [[B, C], [C, B], [C]]) assert.equal(await idOf(folder, "camp", ...keys), id);
  for (const old of [A, B]) assert.notEqual(await idOf(folder, "camp", old), id);
  assert.equal(await idOf(folder, "camp", C), id);
});

Deno.test("another network's key never becomes this one's", async () => {
  using folder = scratch();
  const [family, fair] = [await idOf(folder, "", A), await idOf(folder, "", B)];
  await assert.rejects((await enter(folder, "", A)).changeKeys([B]), /another network/);
  assert.equal(await idOf(folder, "", A, B), family);
  assert.deepEqual([await idOf(folder, "", B), await idOf(folder, "", A)], [fair, family]);
});

Deno.test("each network has its own contacts, and those of version 1 show in all", async () => {
  using folder = scratch();
  const peer = (name) => ({ key: name.repeat(64), name, addresses: [], port: 1, heardAt: 0 });
  const peers = [{ ...peer("a"), box: "00".repeat(32), isKept: true }];
  folder.write("contacts.json", JSON.stringify({ version: 1, peers }));
  const inNetwork = async (network, action = () => {}) => {
    const self = () => ({ name: "self" });
    const contacts = await Contacts.load(folder.path, { network, self, warn: assert.fail });
    await action(contacts);
    await contacts.file.settled();
    return contacts.all.map(({ name }) => name).join("");
  };
  assert.equal(await inNetwork("01", (it) => it.meet(peer("b"))), "ab");
  assert.equal(await inNetwork("02", (it) => it.meet(peer("c"))), "ac");
  assert.equal(await inNetwork("01"), "ab");
  assert.equal(await inNetwork("02", (it) => it.adopt("01")), "bac");
  assert.equal(await inNetwork("01"), "a");
});
