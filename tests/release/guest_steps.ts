// The guests' API, as each build's own scripted guest speaks it.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { moduleOf } from "../support/release.ts";
import { send } from "./control.ts";
import { eventually, untilState } from "./routers.ts";
import { assertKeepsFields } from "./shape.ts";

export async function guestOf(build, device, name) {
  const { ScriptedGuest } = await moduleOf(build, "src/lab/scripted_guest.ts");
  return await new ScriptedGuest(device, name).enter();
}

/** Enters, writes and reads, and returns an answer to each request. */
async function visit(build, { node, device }) {
  const answers = {};
  const noting = {
    async fetch(path, options) {
      const response = await device.fetch(path, options);
      answers[`POST ${path.match(/^\/guest\/v1\/(\w+)/)[1]}`] = await response.clone().json();
      return response;
    },
  };
  const guest = await guestOf(build, noting, `Of ${build.name}`);
  const file = { name: "view.bin", bytes: randomBytes(100) };
  const letter = await guest.send(undefined, "From a guest", file);
  await untilState(node, { id: letter.id, text: "From a guest" }, "delivered");

  const sent = await send(node, guest.name, "For a guest", file.bytes);
  const get = (id) =>
    device.fetch(`/guest/v1/chunk?id=${id}&index=0`, {
      headers: { authorization: `Bearer ${guest.token}` },
    });
  const mail = await eventually("a guest's mail", async () => {
    const mail = await guest.post("mail", { own: [letter.id] });
    return mail.direct.length > 0 && mail;
  });
  const { chunks: [hash] } = JSON.parse(mail.direct[0].text);
  const chunk = await (await get(sent.id)).bytes();
  assert.equal(new Uint8Array(await crypto.subtle.digest("SHA-256", chunk)).toBase64(), hash);
  await guest.receive(() => {});
  await untilState(node, sent, "delivered");

  const refusal = await get("0".repeat(32));
  assert.equal(refusal.status, 404);
  const { statuses, holders, ...rest } = mail;
  return {
    ...answers,
    "POST mail": { ...rest, status: statuses[letter.id], holders: holders[letter.id] },
    "GET chunk": await refusal.json(),
  };
}

export async function guestSteps(step, releases, present) {
  for (const released of releases.filter(({ device }) => device)) {
    const { build } = released;
    await step(
      `a guest of either build is served by a laptop of the other (${build.name})`,
      async () => {
        const [promised, given] = await Promise.all([
          visit(build, released),
          visit(build, present),
        ]);
        await assertKeepsFields("/guest/v1", () => promised, () => given);
        await visit(present.build, released);

        const page = Deno.readTextFileSync(join(build.folder, "docs/guests.md"));
        const documented = page.match(/(?<=`)(GET|POST) \w+(?=`)/g);
        assert.deepEqual(documented.sort(), Object.keys(promised).sort());
      },
    );
  }
}
