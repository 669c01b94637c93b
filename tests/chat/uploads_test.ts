import assert from "node:assert/strict";
import { Uploads } from "../../src/chat/uploads.ts";
import { MAX_FILE } from "../../src/control/chat_reports.ts";
import { VirtualTime } from "../support/virtual_time.ts";

const PART = new Uint8Array(MAX_FILE / 10);

async function upload(uploads, name, parts) {
  for (let count = 0; count < parts; count++) await uploads.add(name, PART);
}

const take = (uploads, upload, parts) =>
  uploads.take({ upload, name: "f", size: parts * PART.length });

Deno.test("any number of files at once all get through, within a bound on memory", async () => {
  const uploads = new Uploads(new VirtualTime());
  let [held, most] = [0, 0];
  await Promise.all(Array.from({ length: 12 }, async (_, name) => {
    for (let count = 0; count < 8; count++) {
      await uploads.add(name, PART);
      most = Math.max(most, held += PART.length);
    }
    held -= take(uploads, name, 8).bytes.length;
  }));
  assert.ok(held === 0 && most <= 4.1 * MAX_FILE, `${most}`);
});

Deno.test("uploads that nobody finishes hold up the others only for a while", async () => {
  const time = new VirtualTime();
  const uploads = new Uploads(time);
  for (const name of "abc") await upload(uploads, name, 10);
  await time.finish(upload(uploads, "d", 3));
  assert.equal(take(uploads, "d", 3).bytes.length, 3 * PART.length);
  assert.throws(() => take(uploads, "a", 10), /did not all reach/);
});
