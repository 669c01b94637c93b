// However a router is ended, the Wi-Fi comes back.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fakeWifi } from "../support/fake_wifi.ts";
import { assertRefusal, crash, FIELDHOP, labTest, sleep, until } from "../support/lab.ts";

const JOIN = [...FIELDHOP, "join", "camp", "--open"];
/** Root in name, so that it can read this checkout, but with no say over the network. */
const POWERLESS = ["setpriv", "--bounding-set", "-net_admin,-net_raw"];

labTest("the Wi-Fi is never stranded", 1, [], async (lab, [n1], t) => {
  const wifi = fakeWifi(lab);
  const leave = [...wifi.env, ...FIELDHOP, "leave", "--state-dir", n1.stateDir];
  const assertHome = () => {
    assert.deepEqual([wifi.read("type"), wifi.read("managed")], ["managed", "yes"]);
    assert.ok(!existsSync(join(n1.stateDir, "host.json")));
  };
  /** Ctrl-C goes to every process of the group. */
  const interruptUntilOver = async (program) => {
    while (program.isRunning) {
      await n1.attempt("kill", "-INT", "--", `-${program.pid}`);
      await sleep(100);
    }
  };

  await t.step("Ctrl-C, again and again", async () => {
    await n1.launch(["setsid", ...wifi.env, ...JOIN]);
    await interruptUntilOver(n1.router);
    assertHome();
  });

  await t.step("the same to `leave`, after a crash", async () => {
    await n1.launch([...wifi.env, ...JOIN]);
    await crash(n1);
    const leaving = n1.spawn(["setsid", ...leave]);
    await until("the undo", () => wifi.read("managed") === "giving");
    await interruptUntilOver(leaving);
    assertHome();
  });

  await t.step("an undo that fails is reported, and kept", async () => {
    await n1.launch([...wifi.env, ...JOIN]);
    wifi.write("refuses");
    assert.equal(await n1.router.stop(), 1);
    assert.match(n1.router.output, /NetworkManager is not running.*could not be undone/s);
    assert.equal((await n1.attempt(...leave)).code, 1);
    wifi.remove("refuses");
    await n1.run(...leave);
    assertHome();
  });

  await t.step("`leave` without privileges succeeds, or does nothing", async () => {
    await n1.launch([...wifi.env, ...JOIN]);
    await n1.run(...POWERLESS, ...leave);
    assertHome();
    await n1.router.exited;
    await n1.launch([...wifi.env, ...JOIN]);
    await crash(n1);
    assertRefusal(await n1.attempt(...POWERLESS, ...leave), /only root can undo/, /sudo/);
    assert.equal(wifi.read("type"), "IBSS");
    await n1.run(...leave);
    assertHome();
  });

  await t.step("a hang-up ends it, except under nohup", async () => {
    await n1.launch([...wifi.env, ...JOIN]);
    assert.equal(await n1.router.stop("SIGHUP"), 0);
    assertHome();
    await n1.launch(["nohup", ...wifi.env, ...JOIN]);
    n1.router.signal("SIGHUP");
    await sleep(500);
    assert.ok((await n1.control.ask("status")).forwarding);
    await n1.router.stop();
  });
});
