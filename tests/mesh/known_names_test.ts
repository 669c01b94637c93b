import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { start, withResolver } from "../release/routers.ts";
import { assertReaches, chain, labTest, until } from "../support/lab.ts";
import { PRESENT, releaseLabTest } from "../support/release.ts";

const FLAGS = ["--open", "--set", "aodv.rreq_wait_time=100ms"];

const resolve = async (node, name) =>
  (await node.attempt(...withResolver(node, "getent", "ahosts", `${name}.mesh`))).stdout;

const untilMet = (node, other) =>
  until(
    "a card",
    async () => (await node.control.ask("peers")).some((it) => it.name === other.name),
  );

/** As on weak links, where short control packets and unicasts get through, and cards do not. */
const loseCards = (node) =>
  node.run(
    "nft",
    `table inet weak { chain out {
    type filter hook output priority 0; udp dport 269 meta length > 350 drop; }; }`,
  );

async function assertFoundByUnicast(asker, owner) {
  await assertReaches(asker, owner.ipv4);
  const addresses = await resolve(asker, owner.name);
  assert.ok(addresses.includes(owner.ipv4) && addresses.includes(owner.ipv6), addresses);
  assert.doesNotMatch(asker.router.output, /last address/);
}

labTest("a name that has been met", 4, chain(3), async (lab, [n1, n2, n3, n4], { step }) => {
  await Promise.all([n1, n2, n3].map((it) => start(it, PRESENT, ...FLAGS)));
  await untilMet(n1, n3);
  // It also empties the cache.
  const restart = async () => {
    await n1.router.stop();
    await start(n1, PRESENT, ...FLAGS);
  };

  await step("resolves where no flood gets through, and lets the owner's chat sleep", async () => {
    await loseCards(n3);
    await restart();
    await assertFoundByUnicast(n1, n3);
    assert.ok(!existsSync(join(n3.stateDir, "chat.db")));
  });

  await step("is unreachable while its owner is away, where a made-up one is unknown", async () => {
    await n3.router.stop();
    await restart();
    const [away, unknown] = await Promise.all(
      ["n3", "nobody"].map((it) =>
        n1.attempt(...withResolver(n1, "ping", "-4nc1", "-W30", `${it}.mesh`))
      ),
    );
    assert.match(away.stdout, /Destination Host Unreachable/);
    assert.match(unknown.stderr, /not known/);
    assert.match(n1.router.output, /n3 does not answer/);
  });

  const assertWithheld = async (...flags) => {
    await restart();
    await n4.launch([
      ...PRESENT.command,
      "up",
      "w0",
      "--name",
      "n4",
      "--address",
      `${n3.ipv4}/16`,
      ...FLAGS,
      ...flags,
    ]);
    await assertReaches(n1, n3.ipv4);
    assert.equal(await resolve(n1, "n3"), "");
    await until("a warning", () => n1.router.output.includes("another node has its last address"));
    await n4.router.stop();
  };

  await step("never gives the address to a stranger whose card is lost", async () => {
    await lab.air.link(n2, n4);
    await loseCards(n4);
    await assertWithheld();
  });

  await step("nor to one that has no chat, and so announces nothing", async () => {
    await n4.run("nft", "delete table inet weak");
    await assertWithheld("--no-chat");
  });
});

labTest(
  "a name that was never met resolves, though flooded cards do not come in time",
  3,
  chain(3),
  async (_lab, [n1, n2, n3]) => {
    await n2.run(
      "nft",
      `table inet slow { chain out { type filter hook output priority 0;
      ip6 daddr ff00::/8 meta length > 350 drop; ip daddr 224.0.0.0/4 meta length > 350 drop; }; }`,
    );
    await Promise.all([n2, n3].map((it) => start(it, PRESENT, "--open")));
    // Without chat it is sent no welcome.
    await start(n1, PRESENT, "--open", "--no-chat");
    await assertReaches(n1, n3.ipv4);
    assert.doesNotMatch(n1.router.output, /n3 is here/);
    assert.ok((await resolve(n1, "n3")).includes(n3.ipv4));
  },
);

releaseLabTest(
  "a released router's name resolves by unicast, through another",
  3,
  chain(3),
  async (release, lab, [n1, , n3]) => {
    await lab.forEach((node) => start(node, node === n1 ? PRESENT : release, "--open"));
    await untilMet(n1, n3);
    await loseCards(n3);
    await assertFoundByUnicast(n1, n3);
  },
);
