// A node asks for a session only once for each pair of summaries, so that one must not be wasted.
import assert from "node:assert/strict";
import { SyncResponder } from "../../src/chat/sync/responder.ts";
import { SyncScheduler } from "../../src/chat/sync/scheduler.ts";
import { EMPTY_DIGEST } from "../../src/chat/store/digest.ts";
import { openStore } from "../support/chat.ts";
import { scratch } from "../support/scratch.ts";
import { VirtualTime } from "../support/virtual_time.ts";

const EMPTY_CARD = { version: 1, room: EMPTY_DIGEST, cargo: EMPTY_DIGEST, seeks: [] };

/** Its requests are calls. The next `losses` of them fail, and one to nobody waits for ever. */
function startNode(stack, nodes, folder, name, time) {
  const store = stack.use(openStore(folder, name, {}, undefined, undefined, time));
  const endpoint = { address: name, port: 1 };
  const location = { key: store.host.keys.publicKey, endpoint, hops: 1, isMember: false };
  const node = { store, location, losses: 0 };
  const reportError = (error) => assert.fail(error);
  function request({ address }, bytes) {
    if (!nodes[address]) return new Promise(() => {});
    return node.losses-- > 0 ? undefined : nodes[address].responder.answer(bytes, endpoint);
  }
  const publish = (summary) => node.card = { version: 1, ...summary };
  node.scheduler = stack.use(
    new SyncScheduler(store, { request }, { publish, heardFrom() {}, reportError }, []),
  );
  node.responder = new SyncResponder(store, {
    helloReceived: ({ key, room, invites }, from) =>
      invites && node.scheduler.invited(key, from, room.digest),
    reportError,
  });
  return nodes[name] = node;
}

function pairTest(name, body) {
  Deno.test(name, async () => {
    using folder = scratch();
    using stack = new DisposableStack();
    const [nodes, time] = [{}, new VirtualTime()];
    const [author, neighbor, absent] = ["a", "n", "x"].map((it) =>
      startNode(stack, nodes, folder, it, time)
    );
    delete nodes.x;
    /** The neighbour hears the author's card once, as soon as the letter is written. */
    async function write(to) {
      const { id } = await author.store.send(to?.store.asRecipient, "Come to the mill");
      author.scheduler.posted(to?.location.key);
      neighbor.scheduler.heard(author.location, author.card);
      return () => neighbor.store.spool.get(id);
    }
    await body({ author, absent, write, time });
  });
}

pairTest("who hears of a letter before its recipient is missed still takes a copy", async (it) => {
  const { author, absent, write, time } = it;
  author.scheduler.heard(absent.location, EMPTY_CARD);
  assert.ok(await time.until(await write(absent), 10_000));
});

pairTest("a session that was asked for, and failed, is opened again", async (it) => {
  const { author, absent, write, time } = it;
  for (const to of [absent, undefined]) {
    author.losses = 2;
    assert.ok(await time.until(await write(to), 10_000));
  }
});

pairTest("a node that asks for a session and never answers is soon left alone", async (it) => {
  const { author, absent, write, time } = it;
  author.losses = 100;
  await write(absent);
  await time.pass(60_000);
  assert.equal(author.losses, 97);
});
