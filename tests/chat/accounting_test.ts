// What a sender learns, and what a receiver is made to notice.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { carried, chatOf, json, texts, untilAcquainted, untilState } from "../support/chat.ts";
import { chain, FIELDHOP, labTest, sleep, until } from "../support/lab.ts";

const printed = async (node, ...words) => (await node.fieldhop(...words)).stdout;

labTest("messages are accounted for", 3, [[1, 2], [1, 3]], async (lab, nodes, t) => {
  const [n1, n2, n3] = nodes;
  await lab.forEach((node) => node.start(...node === n2 ? ["--display-name", "Зоя 李"] : []));
  await untilAcquainted(nodes);
  const names = (people) => people.map(({ name }) => name).sort().join();
  const sent = (node, { id }) => chatOf(node).message(id);

  await t.step("a room message shows who has it, and one that comes late is shown", async () => {
    await lab.air.cut(n1, n3);
    const late = await chatOf(n3).send("room", "LATE");
    let last;
    for (let count = 0; count < 55; count++) last = await chatOf(n2).send("room", `${count}`);
    await until("a receipt", async () => names((await sent(n2, last)).receipts.has) === "n1");
    assert.match(
      await printed(n2, "outbox", "--last", "1"),
      /carried, 1 of 2.*not yet with n3@\S+ \(last heard \d/s,
    );
    await printed(n1, "inbox", "--last", "5");
    assert.equal((await chatOf(n1).conversations())[0].unread, 50);
    assert.match(await printed(n1, "inbox"), /n2@\S+ "Зоя 李" to the room.*\| 0\n/s);

    await lab.air.link(n1, n3);
    await untilState(n1, late, "delivered");
    assert.match(await printed(n1, "inbox"), /LATE/);
    assert.doesNotMatch(await printed(n1, "inbox"), /LATE/);
    await until(
      "both receipts",
      async () => names((await sent(n2, last)).receipts.has) === "n1,n3",
    );
  });

  await t.step(
    "an urgent message raises a notification, and stays until it is acknowledged",
    async () => {
      const calls = join(lab.folder, "calls");
      Deno.writeTextFileSync(join(lab.folder, "notify-send"), `#!/bin/sh\necho "$@" >>${calls}\n`, {
        mode: 0o755,
      });
      const notifier = n1.spawn([...FIELDHOP, "notify", "--state-dir", n1.stateDir], {
        PATH: `${lab.folder}:/usr/bin:/usr/sbin`,
      });
      const [urgent] = await json(n2, "send", "room", "Flood <b>", "--urgent");
      await until("the notification", () =>
        existsSync(calls) &&
        /critical.*URGENT: n2@.*Flood &lt;b&gt;/.test(Deno.readTextFileSync(calls)));
      await notifier.stop();
      await chatOf(n1).markSeen([urgent.id]);
      await untilState(
        n1,
        (await json(n2, "send", "room", "Which way?", "--reply", urgent.id.slice(0, 8)))[0],
        "delivered",
      );
      assert.match(
        await printed(n1, "inbox", "--last", "1"),
        /> n2: Flood.*Which way.*URGENT.*fieldhop ack/s,
      );
      await n1.fieldhop("ack", urgent.id);
      await until(
        "its author to know",
        async () => names((await sent(n2, urgent)).acknowledgedBy) === "n1",
      );
      assert.doesNotMatch(await printed(n1, "inbox", "--last", "1"), /URGENT/);
      assert.deepEqual(await json(n2, "search", "acknowledged"), []);
    },
  );

  await t.step("a letter to a key that has changed says so, and can be sent again", async () => {
    await n3.router.stop();
    Deno.removeSync(n3.stateDir, { recursive: true });
    const letter = await chatOf(n1).send("n3", "Still you?", { name: "f", bytes: randomBytes(9) });
    await n3.start();
    await until(
      "the news",
      async () => (await printed(n1, "outbox")).includes("n3's key has changed"),
    );
    await n1.fieldhop("resend", letter.id);
    await until("the letter", async () => (await texts(n3)).includes("Still you?"));
    assert.equal((await json(n1, "search", "still YOU")).length, 1);
    const folder = join(lab.folder, "export");
    assert.match(await printed(n1, "export", folder), / 1 file /);
    assert.match(Deno.readTextFileSync(join(folder, "messages.txt")), /LATE.*Still you/s);
  });
});

labTest("the room reaches a neighbour that was never met", 3, chain(3), async (lab, [n1, , n3]) => {
  await lab.air.connect([]);
  await lab.start();
  await chatOf(n1).send("room", "alone");
  // Each has made its announcements, to nobody.
  await sleep(2000);
  await lab.air.connect(chain(3));
  await until("the far node", async () => (await texts(n3)).includes("alone"));
});

labTest("only a few carry a large file, and everyone a text", 6, chain(6), async (lab, nodes) => {
  await lab.start();
  await untilAcquainted(nodes);
  await nodes[5].router.stop();
  const chat = chatOf(nodes[0]);
  const photo = await chat.send("n6", "photo", { name: "f", bytes: randomBytes(400_000) });
  await chat.send("n6", "text");
  const loads = async () => (await Promise.all(nodes.slice(1, 5).map(carried))).join();
  await until("the copies", async () => await loads() === "2,2,1,1");
  await sleep(3000);
  assert.equal(await loads(), "2,2,1,1");
  await nodes[0].router.stop();
  await nodes[5].start();
  await untilState(nodes[5], photo, "delivered");
});
