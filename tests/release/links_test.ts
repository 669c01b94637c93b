// What two neighbours must agree on.
import assert from "node:assert/strict";
import { join } from "node:path";
import { assertReaches, chain } from "../support/lab.ts";
import { PRESENT, releaseLabTest } from "../support/release.ts";
import { ask } from "./control.ts";
import { eventually, start } from "./routers.ts";

releaseLabTest(
  "released and present routers agree on a passphrase and on AES-CCM",
  2,
  chain(2),
  async (release, lab, [n1, n2]) => {
    const file = join(lab.folder, "words.txt");
    Deno.writeTextFileSync(file, "heron crosses the café ford at dawn\n", { mode: 0o600 });
    const flags = ["--passphrase-file", file, "--network", "camp", "--set", "icv=aes-ccm"];
    await Promise.all([start(n1, release, ...flags), start(n2, PRESENT, ...flags)]);
    await assertReaches(n1, n2.ipv4, "-w30");
    await assertReaches(n2, n1.ipv6, "-w30");
  },
);

/** Octets 1 and 8 of a frame, counted in bits from the UDP header: a train, and a filler. */
const FILLERS = "udp dport 26269 @th,72,8 3 @th,128,8 0";
/** Milliseconds that a release gives to a link whose trains have no answer. */
const UNANSWERED = 8;
const HIDDEN_MTU = 1400;

const dropAt = (node, match) =>
  node.run(
    "nft",
    `table inet lossy { chain in { type filter hook prerouting priority -300; ${match} drop; }; }`,
  );

releaseLabTest(
  "a present router answers a released one's trains",
  2,
  chain(2),
  async (release, _lab, [released, present], { step }) => {
    // The release could also time the other's trains. Without those, it has only the answers.
    await dropAt(released, FILLERS);
    // With offloads, a whole train would be one long datagram to the filter.
    await Promise.all([
      start(released, release, "--open", "--plain"),
      start(present, PRESENT, "--open"),
    ]);
    await assertReaches(released, present.ipv4, "-w30");
    released.spawn(["ping", "-q", "-i0.02", "-s1000", present.ipv4]);
    const neighbor = async () => (await ask(released, "neighbors"))[0];

    await step("it learns the link's airtime", async () => {
      await eventually("an airtime", async () => (await neighbor()).airtimeMs < UNANSWERED);
      assert.equal((await neighbor()).hiddenMtu, undefined);
    });

    await step("it finds a hidden MTU", async () => {
      await dropAt(present, `meta length > ${HIDDEN_MTU}`);
      const found = await eventually("the MTU", async () => (await neighbor()).hiddenMtu);
      assert.ok(found <= HIDDEN_MTU && found > HIDDEN_MTU - 50, `${found}`);
    });
  },
  { since: "0.2.0" },
);
