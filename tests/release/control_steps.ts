// Every request of the control socket, put to a released and to a present router.
import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { join } from "node:path";
import { answerTo, ask, follow } from "./control.ts";
import { eventually } from "./routers.ts";
import { BOUNDS, EVENT_TYPES, fillQos, SERVICE, urgentMessage, write } from "./scene.ts";
import { assertKeepsEvents, assertKeepsFields } from "./shape.ts";

/** The parameters of each request that has one answer and can be repeated. */
const requestsIn = ({ build, peer, message }) => ({
  status: {},
  routes: {},
  neighbors: {},
  groups: {},
  peers: {},
  topology: {},
  probe: {},
  rekey: {},
  services: {},
  locate: { service: SERVICE, family: "ipv4" },
  qos: {},
  "chat.upload": { upload: crypto.randomUUID(), data: "AAAA" },
  "chat.find": { peer: peer.name },
  "chat.conversations": {},
  "chat.messages": { box: "inbox", conversation: message.conversation, limit: 10 },
  "chat.message": { id: message.id },
  "chat.read": { conversation: message.conversation, upTo: message.id },
  "chat.chunk": { id: message.id, index: 0 },
  "chat.status": {},
  ...build.isSince("0.2.0") && {
    "identity.keep": {},
    networks: {},
    resolve: { name: peer.name },
    guests: {},
    "guests.invite": {},
    "guests.door": { isOpen: true },
    "chat.seen": { ids: [message.id] },
  },
});

/** The requests that take more than that. */
const proceduresOf = (build) => ({
  qos_set: fillQos,
  "chat.send": ({ node, peer }) => write(node, peer.name),
  async qos_clear({ node }) {
    const destination = "10.109.0.98";
    await ask(node, "qos_set", { destination, ...BOUNDS });
    return await ask(node, "qos_clear", { destination });
  },
  async "chat.changes"({ node }) {
    using changes = follow(node, "chat.changes");
    await changes.first;
    await write(node, "room");
    await eventually("a change", () => changes.answers.length > 1);
    return changes.answers;
  },
  ...build.isSince("0.2.0") && {
    async "chat.acknowledge"(scene) {
      const { id } = await urgentMessage(scene);
      const answer = await answerTo(scene.node, "chat.acknowledge", { id });
      return { answer, message: await ask(scene.node, "chat.message", { id }) };
    },
    "chat.delete": async (scene) =>
      answerTo(scene.node, "chat.delete", { id: (await urgentMessage(scene)).id }),
    "guests.remove": async ({ node, guest }) => [
      await ask(node, "guests.remove", { guest: guest.name }),
      await ask(node, "guests.readmit", { guest: guest.name }),
    ],
  },
});

/** These spoil the scene, or are tried along with something else. */
const othersOf = (build) => [
  ...["chat.forget", "stop", "events"],
  ...build.isSince("0.2.0") ? ["guests.readmit", "identity.renew", "networks.adopt"] : [],
];

/** Every key, method and text in a build's source that could be the name of a request. */
function wordsIn({ folder }) {
  const pattern = /^ +(?:async )?([a-z_]+)[:(]|"([a-z_.]+)"/gm;
  return new Set(
    globSync("src/**/*.ts", { cwd: folder }).flatMap((path) =>
      [...Deno.readTextFileSync(join(folder, path)).matchAll(pattern)].map((it) => it[1] ?? it[2])
    ),
  );
}

const questionsTo = (released) =>
  Object.fromEntries(
    Object.keys(requestsIn(released)).map((name) => [name, (scene) =>
      ask(scene.node, name, requestsIn(scene)[name])]
    ),
  );

/** `looks` gives, by name, what to get from a scene. */
function compare(looks, released, present) {
  return Promise.all(
    Object.entries(looks).map(([name, look]) =>
      assertKeepsFields(
        `${name} (${released.build.name})`,
        () => look(released),
        () => look(present),
      )
    ),
  );
}

async function assertAllTried(released) {
  const { build, node } = released;
  const named = Object.keys({ ...requestsIn(released), ...proceduresOf(build) });
  const [tried, words] = [new Set([...named, ...othersOf(build)]), wordsIn(build)];
  assert.deepEqual([...tried.difference(words)], [], "the search finds the known ones");
  const unknown = await answerTo(node, "no such request");
  for (const word of words.difference(tried)) {
    assert.deepEqual(await answerTo(node, word), unknown, `"${word}" is not tried`);
  }
}

export async function controlSteps(step, releases, present) {
  await step("control requests are answered with the same fields", async () => {
    const refusal = ({ node }) => answerTo(node, "chat.message", {});
    await Promise.all(releases.map((it) => compare({ ...questionsTo(it), refusal }, it, present)));
    for (const it of releases) await compare(proceduresOf(it.build), it, present);
    // A conversation's fields depend on who wrote last, which those have left to chance.
    for (const { node, peer } of [...releases, present]) await write(node, peer.name);
  });

  await step("events have the same fields, on the socket and from `events --json`", async () => {
    const others = [present.events, present.printedEvents];
    for (const { build, events } of releases) {
      await assertKeepsEvents(`events (${build.name})`, EVENT_TYPES, events, ...others);
    }
  });

  await step(
    "no release has a control request but those tried here",
    () => Promise.all(releases.map(assertAllTried)),
  );
}

export async function lastControlSteps(step, releases, present) {
  const forget = ({ node, message }) => ask(node, "chat.forget", { peer: message.conversation });

  await step("a contact is forgotten, and the router stops, on request", async () => {
    const answer = await forget(present);
    for (const released of releases) {
      await assertKeepsFields("chat.forget", () => forget(released), () => answer);
    }
    // The socket may close before the answer is written.
    await answerTo(present.node, "stop");
    await eventually("the router to stop", () => !present.node.router.isRunning);
    assert.equal(await present.node.router.exited, 0);
  });
}
