import assert from "node:assert/strict";
import { join } from "node:path";
import { assertReaches, assertRefusal, chain, FIELDHOP, keyFile, labTest } from "../support/lab.ts";

const WORDS = "otter quilt ninety harbour";

labTest(
  "a router runs in the background, and remembers its network",
  2,
  chain(2),
  async (lab, [n1, n2], t) => {
    const keyIds = async (node) => (await node.control.ask("status")).security.keyIds;
    await n2.launch([
      ...FIELDHOP,
      "up",
      "w0",
      "--passphrase",
      "--name",
      "n2",
      "--address",
      `${n2.ipv4}/16`,
    ], { FIELDHOP_PASSPHRASE: WORDS });
    await using _ = { [Symbol.asyncDispose]: () => n1.fieldhop("leave") };

    await t.step("an error comes back to the caller", async () => {
      assertRefusal(
        await n1.fieldhop("up", "w9", "--open", "--background", "--remember"),
        /w9/,
        /./,
      );
      assertRefusal(await n1.fieldhop("up"), /No interface/, /Name one/);
    });

    await t.step("it returns once the mesh works", async () => {
      const up = [
        ...FIELDHOP,
        "up",
        "w0",
        "--passphrase",
        "--name",
        "one",
        "--background",
        "--remember",
        "--state-dir",
        n1.stateDir,
      ];
      assert.match(
        await n1.run("sh", "-c", `echo ${WORDS} | "$@"`, "-", ...up),
        /one is 10.*`fieldhop leave` stops it.*router\.log/s,
      );
      await assertReaches(n1, n2.ipv4);
      assert.match(
        Deno.readTextFileSync(join(n1.stateDir, "router.log")),
        /n2 is here, in range, at 10\.109\.0\.2/,
      );
      assertRefusal(
        await n1.attempt(...up.with(up.indexOf("--passphrase"), "--open")),
        /already running/,
        /leave/,
      );
      assert.equal((await n1.fieldhop("leave")).code, 0);
      assert.equal(await n1.control.isRunning(), false);
    });

    await t.step("the next start needs no words, and a new key is remembered too", async () => {
      await n1.launch([...FIELDHOP, "join"]);
      assert.equal((await n1.control.ask("status")).name, "one");
      assert.deepEqual(await keyIds(n1), await keyIds(n2));
      const changed = JSON.parse((await n1.fieldhop("rekey", "--json", ...keyFile(lab))).stdout);
      await n1.router.stop();
      await n1.launch([...FIELDHOP, "up", "--name", "other"]);
      assert.deepEqual([await keyIds(n1), (await n1.control.ask("status")).name], [
        changed,
        "other",
      ]);
      await n1.router.stop();
    });

    await t.step("its key goes to no other network, and it can be forgotten", async () => {
      for (const words of [["join", "elsewhere"], ["up", "lo"], ["up", "w0", "--network", "x"]]) {
        assertRefusal(await n1.fieldhop(...words), /No security is chosen/, /--passphrase/);
      }
      assert.doesNotMatch(await n1.run("sh", "-c", `cat ${n1.stateDir}/*.json`), /otter/);
      await n1.fieldhop("leave", "--forget");
      assertRefusal(await n1.fieldhop("join"), /No network is named/, /--remember/);
    });
  },
);
