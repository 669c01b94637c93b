// What chat has gained, beside routers and files of the releases that lack it.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { PRESENT, releaseLabTest } from "../support/release.ts";
import { ask, send } from "./control.ts";
import { eventually, releasedKey, start, untilAcquainted, untilState } from "./routers.ts";

const textsAt = async (node) =>
  (await ask(node, "chat.messages", { limit: 99 })).map((it) => it.text);

releaseLabTest(
  "chat's withdrawals and refusals",
  2,
  [[1, 2]],
  async (release, lab, [old, own], { step }) => {
    const key = await releasedKey(release, lab);
    // It has no room for a file, which so stays incomplete.
    const cramped = ["--set", "chat.storage_limit_mb=1"];
    await Promise.all([start(old, release, ...key), start(own, PRESENT, ...key, ...cramped)]);
    await untilAcquainted([old, own]);

    await step("a withdrawal is shown in words, and the message is not taken back", async () => {
      const wrong = await untilState(old, await send(own, "room", "At the mill"), "delivered");
      await ask(own, "chat.withdraw", { id: wrong.id });
      await untilState(old, await send(own, "room", "At the bridge"), "delivered");
      await untilState(own, await send(old, "room", "Which?"), "delivered");
      const rest = ["Withdrew a message", "At the bridge", "Which?"];
      assert.deepEqual([await textsAt(old), await textsAt(own)], [["At the mill", ...rest], rest]);
    });

    await step("a file that was declined is not delivered, and texts still come", async () => {
      const photo = await untilState(
        own,
        await send(old, own.name, "Look", randomBytes(1.2e6)),
        "arriving",
      );
      await ask(own, "chat.delete", { id: photo.id });
      await untilState(old, await send(old, own.name, "Did you get it?"), "delivered");
      assert.equal((await ask(old, "chat.message", { id: photo.id })).state, "queued");
    });

    if (!release.isSince("0.2.0")) return;
    await step(
      "after an upgrade, a deleted text is off the disk, and a forgotten author gets its acknowledgement",
      async () => {
        const deleted = await untilState(
          old,
          await send(own, "room", "The code is 4711"),
          "delivered",
        );
        await ask(old, "chat.delete", { id: deleted.id });
        const urgent = await ask(own, "chat.send", { to: "room", text: "Flood", isUrgent: true });
        await untilState(old, urgent, "delivered");
        await old.router.stop();
        const hasCode = () =>
          [...Deno.readDirSync(old.stateDir)].filter(({ name }) => name.startsWith("chat.db"))
            .some(({ name }) =>
              Deno.readTextFileSync(join(old.stateDir, name)).includes("code is 4711")
            );
        assert.ok(hasCode());
        await lab.air.connect([]);
        await start(old, PRESENT, ...key);
        await ask(old, "chat.forget", { peer: own.name });
        await ask(old, "chat.acknowledge", { id: urgent.id });
        assert.ok(!hasCode());
        await lab.air.connect([[1, 2]]);
        await eventually(
          "the acknowledgement",
          async () =>
            (await ask(own, "chat.message", { id: urgent.id })).acknowledgedBy.length === 1,
        );
      },
    );
  },
);
