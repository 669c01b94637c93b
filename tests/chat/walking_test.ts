// Who has a message stays true while a guest walks from laptop to laptop.
import assert from "node:assert/strict";
import { CHUNK_SIZE } from "../../src/chat/model/letter.ts";
import { ChatMesh } from "../support/chat_mesh/mesh.ts";

async function twoLaptopsAndGuest(mesh) {
  const [first, second, guest] = [mesh.addLaptop(), mesh.addLaptop(), mesh.addGuest()];
  guest.laptop = first;
  for (const person of mesh.people) person.start();
  await mesh.time.pass(20_000);
  return [first, second, guest];
}

const holdersAt = async (author) =>
  (await author.messages())[0].receipts.has.map(({ name }) => name).sort();

Deno.test("a guest who reads of a file at a laptop without it signs at the next", async () => {
  using mesh = new ChatMesh(1);
  const [first, second, guest] = await twoLaptopsAndGuest(mesh);
  const file = { name: "f", bytes: mesh.bytes(9 * CHUNK_SIZE) };
  const { id } = await first.send("room", { text: "", file });
  while ((await second.messages()).length === 0) await mesh.time.pass(1);
  await second.act("delete", id);
  await mesh.time.pass(20_000);
  guest.moveTo(second);
  await mesh.time.pass(60_000);
  await guest.markSeen([id]);
  await mesh.time.pass(60_000);
  assert.deepEqual(await holdersAt(first), []);
  guest.moveTo(first);
  await mesh.time.pass(60_000);
  assert.deepEqual(await holdersAt(first), [guest.name]);
});

Deno.test("a guest who could not note that its laptop had a letter learns it at the next", async () => {
  using mesh = new ChatMesh(1);
  const [first, second, guest] = await twoLaptopsAndGuest(mesh);
  mesh.partition((it) => +(it === first));
  await guest.send("room", { text: "Hello" });
  while ((await first.messages()).length === 0) await mesh.time.pass(1);
  guest.isFull = true;
  mesh.partition(() => 0);
  await mesh.time.pass(60_000);
  guest.moveTo(second);
  guest.isFull = false;
  await mesh.time.pass(60_000);
  assert.deepEqual(await holdersAt(guest), [first.name, second.name]);
});
