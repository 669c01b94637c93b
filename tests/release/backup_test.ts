// A release's backup has no checksum, so damage to it must be found in what it holds.
import assert from "node:assert/strict";
import { join } from "node:path";
import { restore } from "../../src/daemon/backup.ts";
import { moduleOf, releaseTest } from "../support/release.ts";
import { scratch } from "../support/scratch.ts";
import { filesIn, stateWith, textsIn } from "../support/state.ts";

releaseTest("a release's backup is restored if sound, and refused if not", async (release) => {
  using folder = scratch();
  const { openStore } = await moduleOf(release, "tests/support/chat.ts");
  const saved = await stateWith(join(folder.path, "saved"));
  const { seed } = JSON.parse(Deno.readTextFileSync(join(saved, "identity.json")));
  const samples = [];
  {
    using store = openStore({ path: saved }, "chat", {}, seed);
    using peer = openStore(folder, "peer");
    const file = { name: "f", bytes: new Uint8Array(300) };
    const inRoom = await store.write(undefined, "To the room", file);
    store.delete(await store.write(undefined, "Deleted", file));
    const direct = await peer.write(store.asRecipient, "Direct", file);
    await store.takeLetters([peer.forwarded(direct)]);
    store.takeChunk(direct.id, 0, peer.spool.chunk(direct.id, 0));
    samples.push(...[inRoom, direct].map(({ id }) => store.spool.chunk(id, 0).subarray(0, 16)));
    samples.push(store.spool.get(inRoom.id).signature, 'To the room"', 'To the room\\"', '"moves');
  }
  const backup = join(folder.path, "backup");
  await (await moduleOf(release, "src/daemon/backup.ts")).backUp(saved, backup);

  const old = await stateWith(join(folder.path, "old"), "old");
  const [before, whole] = [filesIn(old), Buffer.from(Deno.readFileSync(backup))];
  const changed = samples.map((it) => whole.indexOf(it) + 1).map((at) => {
    assert.ok(at > 0);
    return whole.with(at, whole[at] ^ 1);
  });
  for (const bytes of [...changed, ...[1, 512, 4096].map((it) => whole.subarray(0, -it))]) {
    await assert.rejects(restore(old, folder.write("bad", bytes)), /damaged or cut short/);
  }
  assert.deepEqual(filesIn(old), before);
  assert.equal((await restore(old, backup)).hadChecksum, false);
  assert.deepEqual((await textsIn(old)).sort(), ["Direct", "To the room"]);
}, { since: "0.2.0" });
