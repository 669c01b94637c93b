// Base is n1. n3 has a slow clock and a dead uplink, and n4, which has no chat, walks off.
import assert from "node:assert/strict";
import { join } from "node:path";
import { EXAMINATION_TIMEOUT } from "../../src/control/reach_reports.ts";
import { run } from "../../src/host/system/process.ts";
import { start, withResolver } from "../release/routers.ts";
import { assertFallsSilent, chain, crash, labTest, until } from "../support/lab.ts";
import { PRESENT, releaseStep } from "../support/release.ts";

const HOUR = 3_600_000;
const FLAGS = ["--open", "--set", "aodv.rreq_wait_time=100ms"];

const ask = (node, command, given) => node.control.ask(command, given, EXAMINATION_TIMEOUT);
const ends = ({ from, to }) => `${from.name} ${to.name}`;

function followPeers(node) {
  const [told, stop] = [[], new AbortController()];
  (async () => {
    for await (const { type, peer, state } of node.control.follow("events", stop.signal)) {
      if (type === "peer") told.push(`${peer.name} ${state}`);
    }
  })();
  return { told, [Symbol.dispose]: () => stop.abort() };
}

labTest("base finds out why someone is out of reach", 5, chain(4), async (lab, nodes, t) => {
  const [n1, n2, n3, n4, n5] = nodes;
  const stations = join(lab.folder, "stations.json");
  Deno.chmodSync(lab.folder, 0o755);
  Deno.writeTextFileSync(stations, '[{"hardware":"02:00:00:00:00:04","signal":-83,"rate":6500}]');
  Object.assign(n3.environment, {
    FIELDHOP_STATIONS: `w0=${stations}`,
    LD_PRELOAD: (await run(["faketime", "-m", "-f", "+0", "printenv", "LD_PRELOAD"])).trim(),
    FAKETIME: "-3h",
    FAKETIME_DONT_FAKE_MONOTONIC: "1",
  });
  await lab.wire("up0", [n3, "198.51.100.2/24"], [n5, "198.51.100.1/24"]);
  const more = { n1: ["--control-group", "users"], n3: ["--gateway", "up0"], n4: ["--no-chat"] };
  const startUsual = (it) => start(it, PRESENT, ...FLAGS, ...more[it.name] ?? []);
  await Promise.all([n1, n2, n3, n4].map(startUsual));
  await until("the peers", async () => (await ask(n1, "peers")).length === 3);

  await t.step("a link reads as not measured until it is, and then with its loss", async () => {
    const links = await until("a map", async () => {
      const { links } = await ask(n1, "topology");
      return links.length === 6 && links;
    });
    assert.ok(links.some(({ loss, delivery }) => loss === undefined && delivery === 1));
    // Every frame one way arrives, so that no question is lost.
    await lab.air.setOneWay(n2, n1, { unicastLoss: 0.4 });
    const { code, stdout } = await n1.fieldhop("doctor");
    assert.match(stdout, /warn +neighbours .*warn +link +n1 – n2 is (weak|failing): \d+% loss/s);
    assert.equal(code, 0);
    await lab.air.link(n1, n2);
  });

  await releaseStep(t, "--mesh gathers what each node knows", "0.2.0", async (release) => {
    await lab.air.link(n3, n5);
    await start(n5, release, "--open", "--no-chat");
    const { nodes, links, splits, findings } = await ask(n1, "doctor.mesh");
    const { n2: usual, n3: odd, n5: old } = Object.fromEntries(nodes.map((it) => [it.name, it]));
    assert.ok(Math.abs(odd.clockOffsetMs + 3 * HOUR) <= odd.clockErrorMs + 1_000);
    assert.deepEqual([odd.uplink, usual.uplink], [{ interface: "up0", isFailing: true }, null]);
    assert.deepEqual([old.version, old.warnings, old.clockOffsetMs], Array(3).fill(undefined));
    assert.deepEqual(links.map(ends).sort(), ["n1 n2", "n2 n3", "n3 n4", "n3 n5"]);
    assert.deepEqual(splits.map(({ name }) => name), ["n2", "n3"]);
    const said = findings.map(({ text }) => text).join("\n");
    for (const it of [/n3: .*no default route/, /n3's clock is 3.0 h behind/, /n5 runs 0.2.0/]) {
      assert.match(said, it);
    }
    await n5.router.stop();
    await ask(n1, "chat.forget", { peer: "n5" });
  });

  await t.step("NAME shows the path in use and its worst link, with no privilege", async () => {
    const { code, stdout } = await n1.attempt(
      ...["setpriv", "--regid=users", "--clear-groups", "--bounding-set=-all", "--inh-caps=-all"],
      ...[...PRESENT.command, "doctor", "n4.mesh", "--state-dir", n1.stateDir],
    );
    assert.match(
      stdout,
      /^PATH .*\nn1 → n2 .*\nn2 → n3 .*\nn3 → n4 +6.5 Mbit.s +-83 dBm .*worst\n/,
    );
    assert.equal(code, 0);
  });

  await t.step("one that walked off unseen is remembered by its last neighbour", async () => {
    await assertFallsSilent([n1, n2, n3, n4]);
    await lab.air.cut(n3, n4);
    await Promise.all([crash(n1), n3.router.stop()]);
    // So base knows only that n4 was met.
    Deno.removeSync(join(n1.stateDir, "sightings.json"));
    await Promise.all([n1, n3].map(startUsual));
    const { code, stdout } = await n1.fieldhop("doctor", "n4");
    assert.match(stdout, /fail +away +n4 is away: last heard \d+ s ago beside n3 \(.*-83 dBm/);
    assert.match(stdout, /n3 does not hear n4 now; it hears n2/);
    assert.equal(code, 1);
  });

  await t.step("it is unreachable, and listed as away, but not among the peers", async () => {
    const [pinged, listed, peers, { nodes, absent }] = await Promise.all([
      n1.attempt(...withResolver(n1, "ping", "-4nc1", "-W30", "n4.mesh")),
      n1.fieldhop("peers"),
      ask(n1, "peers"),
      ask(n1, "topology"),
    ]);
    assert.match(pinged.stdout, /Destination Host Unreachable/);
    assert.match(listed.stdout, /^n4 +away, last heard .* beside n3/m);
    assert.ok([...peers, ...nodes].every(({ name }) => name !== "n4"));
    assert.equal(absent.find(({ name }) => name === "n4").beside.name, "n3");
  });

  await t.step("events tell who comes and goes, and cost an idle mesh nothing", async () => {
    using events = followPeers(n1);
    const untilTold = (what, prompt = () => {}) =>
      until(what, async () => events.told.includes(what) || void await prompt());
    await lab.air.link(n3, n4);
    await untilTold("n4 here", () => ask(n1, "peers"));
    await assertFallsSilent([n1, n2, n3, n4]);
    await n4.router.stop();
    await untilTold("n4 away");
    await lab.air.cut(n2, n3);
    await untilTold("n3 away", () => n1.attempt("ping", "-c1", "-W2", n3.ipv4));
    assert.deepEqual(events.told.filter((it) => /n4|away/.test(it)), [
      "n4 here",
      "n4 away",
      "n3 away",
    ]);
  });
});
