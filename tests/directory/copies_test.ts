// Identities that are copied or replaced, on real routers.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { chatOf, json, texts, untilState } from "../support/chat.ts";
import {
  assertReaches,
  assertRefusal,
  chain,
  FIELDHOP,
  keyFile,
  labTest,
  until,
} from "../support/lab.ts";

const launch = (node, ...flags) =>
  node.launch([...FIELDHOP, "up", "w0", "--name", node.name, ...flags]);
const warnings = async (node) => (await node.control.ask("status")).warnings;

labTest(
  "two laptops from one image are told so, and one makes a new key",
  3,
  [[1, 2], [1, 3]],
  async (
    lab,
    [n1, n2, n3],
  ) => {
    const key = keyFile(lab);
    await Promise.all([n1, n2].map((node) => launch(node, ...key)));
    await untilState(n2, await chatOf(n1).send("n2", "before the copy"), "delivered");
    await n2.router.stop();
    cpSync(n2.stateDir, n3.stateDir, { recursive: true });
    await Promise.all([n2, n3].map((node) => launch(node, ...key)));

    for (const node of [n2, n3]) {
      await until("the log", () => node.router.output.includes("have the same identity"), 30_000);
    }
    assert.match((await n3.fieldhop("status")).stdout, /Warning .*same identity.*identity --renew/);
    assert.match((await n3.fieldhop("doctor")).stdout, /warn +identity .*same identity/);
    assert.deepEqual((await json(n1, "peers")).map(({ isShared }) => isShared), [true, true]);
    assertRefusal(await n1.fieldhop("send", "n3", "for n3"), /have the same key/, /--renew/);

    const { fingerprint } = await json(n3, "identity", "--renew");
    await until(
      "the warnings to end",
      async () => [...await warnings(n2), ...await warnings(n3)].length === 0,
    );
    const [peer] = (await json(n1, "peers")).filter(({ name }) => name === "n3");
    assert.deepEqual([peer.fingerprint, peer.isShared], [fingerprint, false]);
    for (const address of peer.addresses) await assertReaches(n1, address);
    await untilState(n1, await chatOf(n1).send(`n3@${fingerprint}`, "for n3"), "delivered");
    assert.deepEqual([await texts(n2), await texts(n3)], [["before the copy"], [
      "before the copy",
      "for n3",
    ]]);
  },
);

labTest("a backup on another machine runs, and asks which it is", 1, [], async (_lab, [n1]) => {
  const { fingerprint } = await json(n1, "identity");
  const path = join(n1.stateDir, "identity.json");
  Deno.writeTextFileSync(
    path,
    JSON.stringify({ ...JSON.parse(Deno.readTextFileSync(path)), machine: "0" }),
  );
  // Whatever this machine is told by, a test host gets the last resort.
  const id = join(n1.stateDir, "..", "machine-id");
  Deno.writeTextFileSync(id, "1234\n");
  const wrapper = [
    "sh",
    "-c",
    '[ ! -e /etc/machine-id ] || mount --bind "$0" /etc/machine-id; exec "$@"',
    id,
  ];
  await n1.launch([...wrapper, ...FIELDHOP, "up", "w0", "--open"]);
  assert.match(n1.router.output, /copied from another machine.*--renew.*--keep/);
  assert.deepEqual(await json(n1, "identity", "--keep"), { fingerprint, warnings: [] });
});

labTest(
  "a known name with a new key is flagged, with chat or without",
  2,
  chain(2),
  async (_lab, [n1, n2]) => {
    await Promise.all([n1.start("--no-chat"), n2.start("--no-chat")]);
    const [old] = await json(n1, "peers");
    await n2.router.stop();
    await json(n2, "identity", "--renew");
    await Promise.all([n1.router.stop().then(() => n1.start("--no-chat")), n2.start("--no-chat")]);
    assert.match((await n1.fieldhop("peers")).stdout, /n2 \(NEW KEY\)/);
    assert.match(n1.router.output, /the name n2 has a new key/);
    const [now] = await json(n1, "peers", "--forget", `n2@${old.fingerprint}`);
    assert.deepEqual([old.isNewKey, now.isNewKey], [false, false]);
  },
);
