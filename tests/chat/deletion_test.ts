// What a deletion leaves behind, on the disk and at the others.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { CHUNK_SIZE } from "../../src/chat/model/letter.ts";
import { withdrawalOf } from "../../src/chat/model/references.ts";
import { openStore } from "../support/chat.ts";
import { ChatMesh } from "../support/chat_mesh/mesh.ts";
import { scratch } from "../support/scratch.ts";

function onDisk(folder, name) {
  const files = [...Deno.readDirSync(folder)].filter((it) => it.name.startsWith(`${name}.db`));
  return Buffer.concat(files.map((it) => Deno.readFileSync(join(folder, it.name)))).toString(
    "latin1",
  );
}

Deno.test("a deleted text is in none of the store's files, short or long, own or not", async () => {
  using folder = scratch();
  using a = openStore(folder, "a");
  using b = openStore(folder, "b");
  const secrets = [];
  for (const store of [a, b]) store.db.run("PRAGMA synchronous = OFF");
  for (let number = 0; number < 300; number++) {
    const mark = `<secret ${number}>`;
    const to = number % 3 === 0 ? b.asRecipient : undefined;
    const message = await a.send(to, mark.repeat([1, 9, 70, 1000][number % 4]));
    const [status] = await b.intake.takeLetters([a.forwarded(message)]);
    a.receipts.recordStatuses([[message.id, status]]);
    b.markSeen([message.id]);
    secrets.push({ mark, id: message.id });
  }
  for (const store of [a, b]) {
    const marksOnDisk = () => new Set(onDisk(folder.path, store.host.name).match(/<secret \d+>/g));
    assert.equal(marksOnDisk().size, 300);
    for (const step of [0, 1, 2]) {
      const gone = secrets.filter((_, at) => at % 5 === step);
      for (const { id } of gone) store.delete(id);
      assert.deepEqual(
        marksOnDisk().intersection(new Set(gone.map(({ mark }) => mark))),
        new Set(),
      );
    }
  }
});

Deno.test("an acknowledgement keeps no copy of an urgent text that is withdrawn", async () => {
  using mesh = new ChatMesh(1);
  const [author, reader] = [mesh.addLaptop(), mesh.addLaptop()];
  for (const laptop of mesh.laptops) laptop.start();
  await mesh.time.pass(5_000);
  const { id } = await author.send("room", { text: "<secret>", isUrgent: true });
  for (const [laptop, action] of [[reader, "acknowledge"], [author, "withdraw"]]) {
    await mesh.time.pass(5_000);
    assert.match(onDisk(mesh.folder, laptop.name), /<secret>/);
    await laptop.act(action, id);
  }
  await mesh.time.pass(5_000);
  for (const { name } of mesh.laptops) assert.ok(!onDisk(mesh.folder, name).includes("<secret>"));
});

Deno.test("a withdrawal counts before its message too, and only from its author", async () => {
  using folder = scratch();
  using a = openStore(folder, "a");
  using b = openStore(folder, "b");
  using c = openStore(folder, "c");
  const [kept, withdrawn] = [await a.send(undefined, "kept"), await a.send(undefined, "withdrawn")];
  const letters = [kept, withdrawn].map(a.forwarded);
  const notes = [
    a.forwarded(await a.write(undefined, withdrawalOf(a.messages.get(withdrawn.id)))),
    c.forwarded(await c.write(undefined, { text: "forged", withdraws: kept.id })),
    a.forwarded(await a.write(b.asRecipient, { text: "elsewhere", withdraws: kept.id })),
  ];
  await b.intake.takeLetters([...notes, ...letters]);
  await c.intake.takeLetters([...letters, notes[0]]);
  for (const store of [b, c]) {
    assert.deepEqual(store.texts().filter((it) => /^(kept|withdrawn)/.test(it)), ["kept"]);
    assert.equal(store.intake.statusOf(withdrawn.id).is, "held");
  }
  assert.equal(b.room.state.digest, c.room.state.digest);
});

Deno.test("a file says when nobody in reach has it, and goes on when somebody does", async () => {
  using mesh = new ChatMesh(1);
  const [author, reader] = [mesh.addLaptop(), mesh.addLaptop()];
  for (const laptop of mesh.laptops) laptop.start();
  await mesh.time.pass(5_000);
  const { id } = await author.send("room", {
    text: "",
    file: { name: "f", bytes: mesh.bytes(9 * CHUNK_SIZE) },
  });
  const file = async () => (await reader.messages({ ids: [id] }))[0]?.file;
  while (!await file()) await mesh.time.pass(1);
  author.stop();
  assert.equal((await file()).isUnavailable, undefined);
  await mesh.time.pass(100);
  const changes = reader.chat.changes.subscribe().getReader();
  await changes.read();
  assert.deepEqual((await mesh.time.finish(changes.read())).value, { conversations: ["room"] });
  assert.equal((await file()).isUnavailable, true);
  author.start();
  await mesh.time.pass(10_000);
  assert.deepEqual(await file(), { name: "f", size: 9 * CHUNK_SIZE, received: 9 * CHUNK_SIZE });
});
