// `links`, `speed` and traceroute's names, on real routers that have no chat and open no port.
import assert from "node:assert/strict";
import { SPEED_TIMEOUT } from "../../src/control/measure_reports.ts";
import { start, withResolver } from "../release/routers.ts";
import {
  assertFallsSilent,
  assertRefusal,
  chain,
  FIELDHOP,
  keyFile,
  labTest,
  until,
} from "../support/lab.ts";
import { PRESENT, releaseStep } from "../support/release.ts";

const SMALL = { seconds: 1, megabytes: 0.2 };

labTest("measuring", 4, [...chain(3), [1, 4]], async (lab, [n1, n2, n3, n4], t) => {
  const flags = [...keyFile(lab), "--no-chat", "--allow", "none"];
  await Promise.all([n2.start(...flags), n3.start(...flags)]);
  await start(n1, PRESENT, ...flags);

  await t.step("traceroute names a relay that has never been heard", async () => {
    for (const address of [n3.ipv4, n3.ipv6]) {
      const output = await n1.run(
        ...withResolver(n1, "traceroute", "-q1", "-N1", "-w15", "-m3", address),
      );
      assert.deepEqual(output.match(/(?<=^ \d +)\S+/gm), ["n2.mesh", "n3.mesh"], output);
    }
  });

  await t.step("speed passes a firewall that drops all, in both families", async () => {
    await n3.run(
      "nft",
      "table inet own { chain in { type filter hook input priority 0; iifname fieldhop0 drop; }; }",
    );
    const { stdout, stderr } = await n1.fieldhop(
      "speed",
      "n3",
      "--seconds",
      "1",
      "--megabytes",
      "0.2",
    );
    assert.match(stdout + stderr, /^To n3 .*bit\/s\nFrom n3 .*bit\/s\nRound trip .*s\nLoss +\d+%/);
    const { name, up, down } = await n1.control.ask(
      "speed",
      { name: n3.ipv6, ...SMALL },
      SPEED_TIMEOUT,
    );
    assert.equal(name, "n3");
    for (const { bytes } of [up, down]) assert.ok(bytes > 0 && bytes <= 200_000, `${bytes}`);
  });

  await t.step("speed refuses what it cannot test, and the router goes on", async () => {
    assertRefusal(await n1.fieldhop("speed", "nobody"), /No node answers/, /peers/);
    const refusals = [
      [{ name: "n1.mesh" }, /is this node/],
      [{ name: "192.0.2.1" }, /no address in this mesh/],
      [{ name: "n3", seconds: 11 }, /seconds cannot be 11/],
    ];
    for (const [order, words] of refusals) {
      await assert.rejects(n1.control.ask("speed", order), words);
    }
  });

  await releaseStep(
    t,
    "an older neighbour's link is measured, but not its speed",
    "0.2.0",
    async (release) => {
      await start(n4, release, ...flags);
      await lab.air.link(n1, n4, { unicastLoss: 0.36 });
      await until("n4's loss", async () => {
        const [weakest] = await n1.control.ask("links", {});
        return weakest.address === n4.linkLocal && weakest.loss > 0.15 && weakest.loss < 0.6;
      }, 60_000);
      await lab.air.link(n1, n4);
      await assert.rejects(
        n1.control.ask("speed", { name: n4.ipv4 }, SPEED_TIMEOUT),
        /runs an older release/,
      );
      await n4.router.stop();
    },
  );

  await t.step(
    "a watcher sees a neighbour go and return, and its death ends all traffic",
    async () => {
      const watcher = n2.spawn([
        ...FIELDHOP,
        "links",
        "--watch",
        "--sound",
        "--json",
        "--state-dir",
        n2.stateDir,
      ]);
      const untilLink = (what, test) =>
        until(what, () => {
          const line = watcher.output.replaceAll("\x07", "").split("\n").at(-2);
          return line && test(JSON.parse(line).links.find(({ name }) => name === "n3") ?? {});
        }, 60_000);
      await untilLink("a good link", ({ grade, signalDbm }) => grade === "good" && !signalDbm);
      await lab.air.cut(n2, n3);
      await untilLink("its loss", ({ words }) => /^lost for \d+ s: go back$/.test(words));
      await until("three beeps", () => watcher.output.includes("\x07\x07\x07"), 60_000);
      await lab.air.link(n2, n3);
      await untilLink("its return", ({ loss }) => loss === 0);
      await watcher.stop("SIGKILL");
      await assertFallsSilent([n1, n2, n3]);
    },
  );
});
