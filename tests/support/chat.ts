// Helpers for the tests of chat, on real routers and on stores alone.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { ChatClient } from "../../src/chat/client.ts";
import { ChatStore } from "../../src/chat/store/chat_store.ts";
import { Database } from "../../src/chat/store/database.ts";
import { ChunkQueue } from "../../src/chat/sync/chunk_queue.ts";
import { PeerLink } from "../../src/chat/sync/peer_link.ts";
import { SyncResponder } from "../../src/chat/sync/responder.ts";
import { SyncSession } from "../../src/chat/sync/session.ts";
import { readSettings } from "../../src/config/settings.ts";
import { NodeKeys } from "../../src/directory/keys.ts";
import { until } from "./lab.ts";
import { VirtualTime } from "./virtual_time.ts";

export const chatOf = (node) => new ChatClient(node.control);

export async function box(node, box) {
  const messages = [];
  while (true) {
    const page = await chatOf(node).messages({ box, before: messages[0]?.id, limit: 1000 });
    if (page.length === 0) return messages;
    messages.unshift(...page);
  }
}

export const texts = async (node) => (await box(node, "inbox")).map(({ text }) => text);
export const carried = async (node) => (await chatOf(node).status()).carried.messages;

export function untilState(node, { id }, state, timeout = 30_000) {
  return until(`a message to be ${state} at ${node.name}`, async () => {
    const message = await chatOf(node).message(id).catch(() => {});
    return message?.state === state && message;
  }, timeout);
}

/** Runs a command that must succeed, and returns its JSON. */
export async function json(node, ...args) {
  const { code, stdout, stderr } = await node.fieldhop(...args, "--json");
  assert.equal(code, 0, stderr);
  return JSON.parse(stdout);
}

/** A store whose timers never run, unless a test runs them. */
export function openStore(
  folder,
  name,
  chat = {},
  seed = randomBytes(32).toString("hex"),
  network = "0a",
  env = new VirtualTime(),
) {
  const db = new Database(join(folder.path, `${name}.db`));
  const keys = new NodeKeys(seed);
  const settings = readSettings({ values: { chat }, locate: () => "" }).chat;
  const store = new ChatStore(db, { env, keys, name, network, settings, changed() {}, met() {} });
  return Object.assign(store, {
    db,
    env,
    asRecipient: { key: keys.publicKey, name, box: keys.box },
    send: (to, text, attachment, extras) => store.write(to, { text, attachment, ...extras }),
    /** One of its letters, as it would pass it on. */
    forwarded: ({ id }) => store.handOver([id]).get(id),
    texts: () => store.history.page({ limit: 1000 }).map(({ text }) => text),
    [Symbol.dispose]: () => db[Symbol.dispose](),
  });
}

/** A session whose requests are calls of `request`, which takes what `Exchanges` does. */
export function sessionOf(from, to, request, options = {}) {
  const endpoint = { address: to.host.name, port: 1 };
  return new SyncSession(from, new PeerLink(from.env, { request }, to.asRecipient.key, endpoint), {
    invites: false,
    isComparing: false,
    isStranded: () => true,
    isCarrierOf: () => true,
    hops: 1,
    chunks: new ChunkQueue(from.env),
    ...options,
  });
}

export function responderFor(store, host = {}) {
  return new SyncResponder(store, { helloReceived() {}, reportError: assert.fail, ...host });
}

/** Each node has met the others once its contacts are on disk. */
export async function untilAcquainted(nodes) {
  const knowsAll = ({ stateDir }) => {
    const path = join(stateDir, "contacts.json");
    return existsSync(path) &&
      JSON.parse(Deno.readTextFileSync(path)).peers.length >= nodes.length - 1;
  };
  // Two that were both running before the relay between them have not heard each other start.
  await until("greetings", () => nodes.every(knowsAll), 3000).catch(() => {});
  await until("the nodes to meet", async () => {
    await Promise.all(nodes.filter((it) => !knowsAll(it)).map((it) => it.control.ask("peers")));
    return nodes.every(knowsAll);
  });
}
