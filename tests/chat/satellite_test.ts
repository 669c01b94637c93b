// Chat over a round trip of 700 ms with 3% loss, on a virtual clock.
import assert from "node:assert/strict";
import { ChatMesh } from "../support/chat_mesh/mesh.ts";

const OCTETS_PER_MS = 1250;

for (const seed of [1, 2, 3]) {
  Deno.test(`texts, receipts, files and a backlog cross a satellite (seed ${seed})`, async () => {
    using mesh = new ChatMesh(seed);
    const [{ time }, busyUntil] = [mesh, new Map()];
    mesh.loss = 0.03;
    mesh.delayOf = (from, _to, size) => {
      busyUntil.set(from, Math.max(time.now, busyUntil.get(from) ?? 0) + size / OCTETS_PER_MS);
      return busyUntil.get(from) - time.now + 350;
    };
    const [a, b] = [mesh.addLaptop(), mesh.addLaptop()];
    for (const it of [a, b]) it.start();
    await time.pass(400_000);
    const count = (at, test) => at.db.value(`SELECT count(*) FROM messages WHERE ${test}`);
    const arrives = (at, { id }, limit) =>
      time.until(() => count(at, `id = '${id}' AND state = 'delivered'`), limit);

    assert.ok(await arrives(a, await a.send("n2", { text: "Hello" }), 6_000), "a receipt");
    const file = { name: "map", bytes: mesh.bytes(1_000_000) };
    for (const to of ["n2", "room"]) {
      const [sent, before] = [await a.send(to, { text: "", file }), mesh.sent.octets];
      // 16 chunks, each with one round trip for its fragments and one for those that were lost.
      assert.ok(await arrives(b, sent, 32_000), `a file to ${to}`);
      assert.ok(mesh.sent.octets - before < 1.1 * file.bytes.length);
      assert.ok(file.bytes.equals(await b.file(sent)));
      await time.pass(20_000);
    }

    mesh.partition(({ name }) => name);
    for (let number = 0; number < 30; number++) {
      for (const it of [a, b]) await it.send("room", { text: `${number}` });
    }
    await time.pass(30_000);
    mesh.partition(() => 0);
    assert.ok(await time.until(() => [a, b].every((it) => count(it, "TRUE") === 63), 30_000));

    await time.pass(60_000);
    const { octets, cards } = mesh.sent;
    await time.pass(3_600_000);
    assert.deepEqual([mesh.sent.octets, mesh.sent.cards, mesh.errors], [octets, cards, []]);
  });
}
