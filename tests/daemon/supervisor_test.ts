// Under --background, a router that dies comes back, and one that is told to end does not.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fakeWifi } from "../support/fake_wifi.ts";
import {
  assertReaches,
  assertRefusal,
  chain,
  FIELDHOP,
  keyFile,
  labTest,
  until,
} from "../support/lab.ts";
import { freeze, pidOf, workersOf } from "../support/processes.ts";

const POWERLESS = ["setpriv", "--bounding-set", "-net_admin,-net_raw"];

labTest("a background router comes back", 2, chain(2), async (lab, [n1, n2], t) => {
  const [wifi, key] = [fakeWifi(lab), keyFile(lab)];
  const [outside, phone] = [await lab.addNode(), await lab.addNode()];
  await lab.wire("up0", [n1, "192.0.2.2/24"], [outside, "192.0.2.1/24"]);
  await lab.wire("g0", [n1], [phone]);
  const command = (...args) => [...wifi.env, ...FIELDHOP, ...args, "--state-dir", n1.stateDir];
  const path = join(n1.stateDir, "router.log");
  const wholeLog = () => existsSync(path) ? Deno.readTextFileSync(path) : "";
  let earlier = "";
  const start = (...flags) => {
    earlier = wholeLog();
    return n1.run(
      ...["env", "FIELDHOP_PASSPHRASE=otter quilt ninety harbour"],
      ...command("join", "camp", "--passphrase", "--background", "--gateway", "up0", ...flags),
    );
  };
  const log = () => wholeLog().slice(earlier.length);
  const count = (pattern) => log().split(pattern).length - 1;
  const kill = async (part) => Deno.kill(await pidOf(n1, part), "SIGKILL");
  const comesBack = async (cause) => {
    const starts = count("Others are listed");
    await cause();
    await until("the next router", () => count("Others are listed") > starts, 60_000);
  };
  const snapshot = () =>
    n1.run(
      "sh",
      "-c",
      "ip -br -4 a; nft list ruleset; grep . /proc/sys/net/ipv4/conf/*/forwarding",
    );
  const before = await snapshot();
  const assertAllOver = async () => {
    await until("the supervisor's end", async () => !await pidOf(n1, "supervisor"));
    assert.deepEqual([await pidOf(n1, "router"), await pidOf(n1, "helper")], [
      undefined,
      undefined,
    ]);
    assert.deepEqual([wifi.read("type"), wifi.read("managed")], ["managed", "yes"]);
    assert.equal(await snapshot(), before);
    const files = ["host.json", "control.sock", "leave.sock"];
    assert.deepEqual(files.filter((it) => existsSync(join(n1.stateDir, it))), []);
  };
  await using _ = { [Symbol.asyncDispose]: () => n1.attempt(...command("leave")) };

  await Promise.all([start("--guests", "g0"), n2.start(...key, "--route", "192.0.2.0/24")]);
  await n1.fieldhop("rekey", ...key);
  const { addresses: [address], guests } = await n1.control.ask("status");
  // NetworkManager would be asked, and would refuse in the log.
  wifi.write("refuses");
  const assertAsBefore = async () => {
    await assertReaches(n2, address.split("/")[0]);
    await assertReaches(n2, "192.0.2.1");
    assert.deepEqual((await n1.control.ask("status")).guests, guests);
    assert.doesNotMatch(log(), /NetworkManager is not running/);
  };

  await t.step("after SIGKILL, with its changed key, and the radio untouched", async () => {
    const helper = await pidOf(n1, "helper");
    await comesBack(() => kill("router"));
    assert.match(log(), /the router was killed by SIGKILL.* again in 0\.25 s/);
    assert.deepEqual([await pidOf(n1, "helper"), count("is in the cell")], [helper, 1]);
    await assertAsBefore();
  });

  await t.step("after its helper's death, which leaves no forwarding unguarded", async () => {
    const supervisor = await pidOf(n1, "supervisor");
    await comesBack(async () => {
      // This holds the moment open.
      Deno.kill(supervisor, "SIGSTOP");
      using _ = { [Symbol.dispose]: () => Deno.kill(supervisor, "SIGCONT") };
      await kill("helper");
      await until("the router's end", async () => !await pidOf(n1, "router"));
      assert.match(await snapshot(), /table inet fieldhop.*up0\/forwarding:1/s);
    });
    assert.match(log(), /helper was killed by SIGKILL.* again in 0\.5 s/);
    await assertAsBefore();
  });

  await t.step("after its routing thread hangs", async () => {
    await comesBack(async () => freeze(n1, workersOf(await pidOf(n1, "router"))[0]));
    assert.match(
      log(),
      /error: The routing thread hangs.* for 2 s.*the router hung.*again in 1 s/s,
    );
    await assertAsBefore();
  });
  wifi.remove("refuses");

  await t.step(
    "it waits rather than run as root, keeps others out, and `leave` needs no root",
    async () => {
      // A first router would stay root for this.
      const hidden = join(n1.stateDir, ".ssh");
      Deno.mkdirSync(hidden);
      Deno.chmodSync(n1.stateDir, 0o700);
      using _ = { [Symbol.dispose]: () => Deno.removeSync(hidden) };
      await kill("router");
      await until(
        "the wait",
        () => /again in 2 s.*cannot give up root.*again in 4 s/s.test(log()),
        60_000,
      );
      assertRefusal(
        await n1.attempt(...command("up", "w0", "--open", "--background")),
        /already running/,
        /leave/,
      );
      await n1.run(...POWERLESS, ...command("leave"));
      await assertAllOver();
    },
  );

  await t.step("SIGTERM ends it, though there is no helper to undo anything", async () => {
    await start();
    await kill("helper");
    await until("the wait", () => log().includes("starts again"));
    Deno.kill(await pidOf(n1, "supervisor"), "SIGTERM");
    await assertAllOver();
  });

  await t.step("SIGTERM to the router alone ends it too", async () => {
    await start();
    Deno.kill(await pidOf(n1, "router"), "SIGTERM");
    await assertAllOver();
  });

  await t.step("the router outlasts its supervisor", async () => {
    await start();
    await kill("supervisor");
    assertRefusal(await n1.attempt(...command("up", "w0", "--open")), /already running/, /Stop/);
    await n1.run(...command("leave"));
    await until("the helper's end", async () => !await pidOf(n1, "helper"));
    await assertAllOver();
  });

  await t.step("the runtime's crash is logged, but not its warnings", async () => {
    await start();
    const errors = `/proc/${await pidOf(n1, "router")}/fd/2`;
    Deno.writeTextFileSync(
      errors,
      "Warning The unstable API\n#\n# Fatal JavaScript out of memory\n",
    );
    await comesBack(async () => Deno.kill(await pidOf(n1, "router"), "SIGABRT"));
    assert.match(log(), /Z # Fatal JavaScript out of memory\n.*killed by SIGABRT/);
    assert.doesNotMatch(log(), /unstable API/);
    await n1.run(...command("leave"));
    await assertAllOver();
  });

  await t.step("a refusal at the first start is final, and gives the radio back", async () => {
    await assert.rejects(start("--route", "10.9.0.0/24", "--set", "tun_name=up0"), /up0/);
    assert.match(log(), /is in the cell.*error:/s);
    await assertAllOver();
  });

  await t.step("the log has every start, and a time on every line", () => {
    assert.match(wholeLog(), /^\S+ Fieldhop \S+ starts: join .*"guests":"g0".*the router hung/s);
    const lines = wholeLog().trimEnd().split("\n");
    assert.deepEqual(lines.filter((it) => !/^\d{4}-\d\d-\d\dT[\d:.]{12}Z /.test(it)), []);
  });
});
