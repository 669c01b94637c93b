// What a laptop's store and a guest's must both do. Each case runs once for either, through the
// calls that the page makes.
import assert from "node:assert/strict";
import { CHUNK_SIZE } from "../../src/chat/model/letter.ts";
import { effectOfDeleting, shownState } from "../../src/chat/model/states.ts";
import { ChatMesh } from "../support/chat_mesh/mesh.ts";

const [HOUR, YEAR] = [3_600_000, 365 * 86_400_000];

function contract(name, body) {
  for (const kind of ["laptop", "guest"]) {
    Deno.test(`a ${kind}: ${name}`, async () => {
      using mesh = new ChatMesh(1);
      const [host, other] = [mesh.addLaptop(), mesh.addLaptop()];
      const me = kind === "laptop"
        ? mesh.addLaptop()
        : Object.assign(mesh.addGuest(), { laptop: host });
      for (const person of mesh.people) person.start();
      const settle = (time = 20_000) => mesh.time.pass(time);
      await settle();
      const find = async (person, text) => (await person.messages()).find((it) => it.text === text);
      await body({
        ...{ mesh, me, host, other, settle, find },
        file: (chunks) => ({ name: "Brücke.png", bytes: mesh.bytes(chunks * CHUNK_SIZE) }),
        texts: async (person, query) => (await person.messages(query)).map(({ text }) => text),
        async say(person, to, text, options) {
          await person.send(to.fingerprint ?? to, { text, ...options });
          return await find(person, text);
        },
        async goAway() {
          mesh.partition((it) => +(it === me));
          me.moveTo?.(undefined);
          await settle(60_000);
        },
        async comeBack() {
          mesh.partition(() => 0);
          me.moveTo?.(host);
          await settle(60_000);
        },
        async restart() {
          me.stop();
          me.start();
          await settle();
        },
      });
      assert.deepEqual(mesh.errors, []);
    });
  }
}

contract("a token makes a retry harmless, even after a restart or a deletion", async (it) => {
  const { me, other, say, texts, file, settle, restart } = it;
  const [text, photo] = [{ token: "a" }, { token: "b", file: file(2) }];
  const sendAll = () =>
    Promise.all([say(me, "room", "text", text), say(me, other, "photo", photo)]);
  await Promise.all([sendAll(), sendAll()]);
  await restart();
  const [sent] = await sendAll();
  assert.equal(sent.token, "a");
  await me.act("delete", sent.id);
  await sendAll();
  await settle();
  assert.deepEqual([await texts(me), (await texts(other)).sort()], [["photo"], ["photo", "text"]]);
});

contract("states go from queued to delivered, and a room's counts who has it", async (it) => {
  const { me, other, say, find, goAway, comeBack, file } = it;
  const states = () =>
    Promise.all(["direct", "all"].map(async (text) => {
      const message = await find(me, text);
      return [message.state, shownState(message), message.hasLeft, message.receipts?.has.length];
    }));
  await goAway();
  await say(me, other, "direct", { file: file(3) });
  await say(me, "room", "all");
  assert.deepEqual(await states(), [["queued", "queued", false, undefined], [
    "queued",
    "queued",
    false,
    0,
  ]]);
  await comeBack();
  assert.deepEqual(await states(), [
    ["delivered", "delivered", true, undefined],
    ["carried", "delivered", true, 2],
  ]);
});

contract("what has not left is cancelled, and what has can be withdrawn", async (it) => {
  const { mesh, me, other, say, find, texts, goAway, comeBack, settle } = it;
  await goAway();
  for (const to of ["room", other]) {
    const message = await say(me, to, "never", { isUrgent: true });
    assert.equal(effectOfDeleting(message), "cancels");
    await me.act("delete", message.id);
  }
  await comeBack();
  const sent = [await say(me, "room", "wrong", { isUrgent: true }), await say(me, other, "secret")];
  await settle();
  assert.deepEqual(await texts(other), ["wrong", "secret"]);
  await assert.rejects(other.act("withdraw", sent[0].id), /Only its author/);
  for (const { id } of sent) await me.act("withdraw", id);
  const theirs = await say(other, "room", "theirs");
  await settle();
  await assert.rejects(me.act("withdraw", theirs.id), /Only its author/);
  await other.act("withdraw", theirs.id);
  await settle();
  for (const person of [me, other]) {
    const notes = await person.messages();
    assert.deepEqual(
      notes.map((it) => it.withdraws).sort(),
      [...sent, theirs].map(({ id }) => id).sort(),
    );
    assert.ok(notes.every(({ isRead }) => isRead));
    assert.deepEqual(await texts(person, { only: "urgent" }), []);
  }
  const newcomer = mesh.addLaptop();
  newcomer.start();
  await settle();
  assert.equal(await find(newcomer, "wrong"), undefined);
  assert.equal(newcomer.chat.card.room, other.chat.card.room);
});

contract("a file that its recipient deletes halfway is declined, either way", async (it) => {
  const { mesh, me, other, say, find, file, settle } = it;
  for (const [author, recipient] of [[me, other], [other, me]]) {
    const { id, text } = await say(author, recipient, `from ${author.name}`, { file: file(20) });
    while (!await find(recipient, text)) await mesh.time.pass(5);
    assert.equal((await find(recipient, text)).state, "arriving");
    await recipient.act("delete", id);
    await settle();
    const message = await find(author, text);
    assert.deepEqual([shownState(message), message.state === "delivered"], ["declined", false]);
  }
});

contract("an urgent message waits until it is acknowledged, once", async (it) => {
  const { me, other, say, find, texts, settle, restart } = it;
  for (const [author, reader] of [[me, other], [other, me]]) {
    const { id, text } = await say(author, "room", `from ${author.name}`, { isUrgent: true });
    await settle();
    assert.deepEqual(await texts(reader, { only: "urgent" }), [text]);
    await assert.rejects(author.act("acknowledge", id), /no urgent message from someone else/);
    reader.contacts?.forget(reader.contacts.get(author.keys.publicKey));
    await Promise.all([reader.act("acknowledge", id), reader.act("acknowledge", id)]);
    await restart();
    await settle();
    assert.deepEqual(await texts(reader, { only: "urgent" }), []);
    assert.deepEqual((await find(author, text)).acknowledgedBy.map(({ name }) => name), [
      reader.name,
    ]);
  }
  assert.equal((await texts(me)).length, 2);
});

contract("a reply quotes its question's text and file, while that is here", async (it) => {
  const { me, other, say, find, file, settle } = it;
  const [photo, aside] = [
    await say(other, "room", "", { file: file(1) }),
    await say(other, me, "aside"),
  ];
  await settle();
  const quoteIn = async (text) => (await find(me, text)).replyTo;
  await say(me, "room", "nice", { replyTo: photo.id });
  await say(me, "room", "leak", { replyTo: aside.id });
  assert.deepEqual(await quoteIn("nice"), {
    id: photo.id,
    from: "n2",
    text: "",
    file: "Brücke.png",
  });
  assert.deepEqual(await quoteIn("leak"), { id: aside.id });
  await me.act("delete", photo.id);
  assert.deepEqual(await quoteIn("nice"), { id: photo.id });
});

contract("it answers each kind of query", async (it) => {
  const { me, other, say, texts, file, settle } = it;
  const ids = [];
  for (
    const [author, to, text, options] of [
      [other, "room", "a"],
      [me, "room", "Große Straße"],
      [other, me, "c", { file: file(1) }],
      [other, "room", "d"],
      [me, other, "e"],
    ]
  ) {
    ids.push((await say(author, to, text, options)).id);
    await settle();
  }
  await me.markSeen([ids[0]]);
  const answers = [
    [{ limit: 2 }, "de"],
    [{ before: ids[3], limit: 2 }, "Gc"],
    [{ after: ids[0], limit: 2 }, "Gc"],
    [{ after: ids[0], before: ids[4], conversation: "room" }, "Gd"],
    [{ before: "00".repeat(16) }, ""],
    [{ ids: [ids[4], ids[0]] }, "ae"],
    [{ box: "outbox" }, "Ge"],
    [{ only: "unread" }, "cd"],
    [{ search: "STRASSE grosse" }, "G"],
    [{ search: "n2 brucke" }, "c"],
  ];
  for (const [query, initials] of answers) {
    assert.equal(
      (await texts(me, query)).map(([it]) => it).join(""),
      initials,
      JSON.stringify(query),
    );
  }
  const overview = (await me.conversations()).map((
    { peer, unread, last },
  ) => [peer?.name, unread, last?.text]);
  assert.deepEqual(overview, [[undefined, 1, "d"], ["n2", 1, "e"], ["n1", 0, undefined]]);
});

for (
  const [hasSeenIt, skew] of [[true, YEAR], [false, YEAR], [true, 2 * HOUR], [false, 2 * HOUR]]
) {
  contract(
    `a clock ${skew / HOUR} hours ahead spoils no order, ${
      hasSeenIt ? "before" : "during"
    } a split`,
    async (it) => {
      const { mesh, me, host, other, say, texts, settle, goAway, comeBack } = it;
      await say(me, "room", "0");
      await settle();
      if (!hasSeenIt) await goAway();
      other.skew = skew;
      for (const text of "ab") await say(other, "room", text);
      other.skew = 0;
      await settle();
      if (hasSeenIt) await goAway();
      for (const [at, author] of [host, host, host, me, host, me, me, host].entries()) {
        await say(author, "room", `${at + 2}`);
        await settle(1_000);
      }
      await comeBack();
      const newcomer = mesh.addLaptop();
      newcomer.start();
      await settle();
      for (const person of [me, host, newcomer]) {
        assert.equal((await texts(person)).join(""), "0ab23456789", person.name);
      }
    },
  );
}
