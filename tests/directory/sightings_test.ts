import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { Presence } from "../../src/directory/reach/presence.ts";
import { lastHeardOf, Sightings } from "../../src/directory/reach/sightings.ts";
import { SharedKeys } from "../../src/directory/shared_keys.ts";
import { until } from "../../src/lab/wait.ts";
import { scratch } from "../support/scratch.ts";
import { VirtualTime } from "../support/virtual_time.ts";

const [MINUTE, HOUR] = [60_000, 3_600_000];
const node = (name, digit) => ({ name, fingerprint: Array(4).fill(digit.repeat(4)).join("-") });
const [base, bravo, charlie, delta] = [["base", "1"], ["bravo", "2"], ["charlie", "3"], [
  "delta",
  "4",
]]
  .map((it) => node(...it));
const id = charlie.fingerprint;

const load = (folder, env, more) =>
  Sightings.load(folder.path, { env, boot: "first", network: "a", warn: assert.fail, ...more });

/** Charlie was heard beside bravo ten minutes before the router stopped. */
async function stopped(folder) {
  const env = new VirtualTime();
  await env.pass(HOUR);
  const sightings = await load(folder, env);
  sightings.heard(id);
  sightings.wasBeside(id, bravo, { time: env.now, link: { signalDbm: -84, loss: 0.36 } });
  await env.pass(10 * MINUTE);
  await sightings.close();
  return env;
}

Deno.test("a sighting outlasts a restart, and its age a clock that was set meanwhile", async () => {
  using folder = scratch();
  const env = await stopped(folder);
  env.epoch -= 3 * HOUR;
  const sighting = (await load(folder, env)).get(id);
  assert.equal(env.now - lastHeardOf(sighting), 10 * MINUTE);
  assert.deepEqual([sighting.beside.name, sighting.beside.link], ["bravo", {
    signalDbm: -84,
    loss: 0.36,
  }]);
});

Deno.test("after a reboot the age is by the time of day, and never less than the uptime", async () => {
  using folder = scratch();
  const before = await stopped(folder);
  const ageAfter = async (step) => {
    const env = new VirtualTime();
    env.epoch = before.timeOfDay + step;
    await env.pass(MINUTE);
    return env.now - lastHeardOf((await load(folder, env, { boot: "second" })).get(id));
  };
  assert.equal(await ageAfter(HOUR), HOUR + 11 * MINUTE);
  assert.equal(await ageAfter(-3 * HOUR), MINUTE);
});

Deno.test("each network has its own sightings, and keeps them through another's", async () => {
  using folder = scratch();
  const env = await stopped(folder);
  const other = await load(folder, env, { network: "b" });
  assert.equal(other.get(id), undefined);
  other.heard(delta.fingerprint);
  await other.close();
  assert.deepEqual((await load(folder, env)).all.map((it) => it.id), [id]);
});

Deno.test("news is saved without a stop, and a damaged file is put aside", async () => {
  using folder = scratch();
  folder.write("sightings.json", '{"version":1,"sightings":[{');
  const [env, warnings] = [new VirtualTime(), []];
  const sightings = await load(folder, env, { warn: (it) => warnings.push(it) });
  assert.match(warnings.join(), /damaged/);
  sightings.heard(id);
  await env.pass(1_000);
  await until("the file", () => existsSync(join(folder.path, "sightings.json")));
  await sightings.close();
  assert.ok((await load(folder, env)).get(id));
});

Deno.test("the last neighbour is the latest, and of those at one time the one that stayed", async () => {
  using folder = scratch();
  const sightings = await load(folder, new VirtualTime());
  const after = (beside, time, loss, isLast) => {
    sightings.wasBeside(id, beside, { time, link: { loss } }, isLast);
    return sightings.get(id).beside.name;
  };
  assert.equal(after(bravo, 0, 0.4), "bravo");
  assert.equal(after(delta, 500, 0), "delta");
  assert.equal(after(bravo, 1_000, 0.4), "delta");
  assert.equal(after(bravo, 1_000, 0.4, true), "bravo");
  assert.equal(after(base, -MINUTE, 0, true), "bravo");
  assert.equal(after(base, MINUTE, 0.9, true), "base");
});

Deno.test("a link address is remembered until its owner is known, with the link as it was", async () => {
  using folder = scratch();
  const sightings = await load(folder, new VirtualTime());
  sightings.heardDirectly(bravo, "fe80::3", { time: 0, link: { signalDbm: -80, loss: 0.2 } });
  sightings.heardDirectly(bravo, "fe80::3", { time: 2_000, link: { loss: 1 } });
  assert.equal(sightings.ownerOf("fe80::3"), undefined);
  sightings.heard(id, ["fe80::3"]);
  const { direct: { time, link }, beside } = sightings.get(id);
  assert.deepEqual([time, link.signalDbm, link.loss, beside.name], [2_000, -80, 0.2, "bravo"]);
  assert.deepEqual(sightings.all.map((it) => it.id), [id]);
});

Deno.test("a slow link is waited for until its node is away", async () => {
  using folder = scratch();
  const sightings = await load(folder, new VirtualTime());
  for (const it of [bravo, charlie]) sightings.heard(it.fingerprint, [], { lagMs: 700 });
  assert.equal(sightings.lag, 1400);
  sightings.away(id);
  sightings.heard(bravo.fingerprint, [], {});
  assert.equal(sightings.lag, 0);
});

Deno.test("a node comes and goes once each, and is sought only when it is missed", async () => {
  const [env, told, checks] = [new VirtualTime(), [], []];
  const presence = new Presence({
    env,
    changed: (_, isHere) => told.push(isHere),
    check: (ids) => Promise.resolve(checks.push(ids) && presence.away(ids[0])),
  });
  const hear = () => presence.heard(id, () => {});
  [hear, hear, () => presence.missed(id, 2), hear, () => presence.missed(id, 2)].forEach((it) =>
    it()
  );
  await env.pass(HOUR);
  assert.deepEqual([told, checks], [[true], []]);
  presence.missed(id, 2);
  await env.pass(MINUTE);
  presence.missed(id);
  await env.pass(HOUR);
  assert.deepEqual([told, checks, env.nextDue], [[true, false], [[id]], Infinity]);

  hear();
  presence.away(id, true);
  hear();
  assert.deepEqual(told, [true, false, true, false], "a card that its goodbye overtook");
});

Deno.test("a shared key says when both last ran, and ends though one goes on", () => {
  const clock = { now: 0 };
  const shared = new SharedKeys(clock);
  const hear = (run) => shared.heard({ key: "k", run, name: run });
  for (clock.now of [0, 10_000]) ["a", "b"].forEach(hear);
  for (; clock.now < 23 * HOUR; clock.now += HOUR) hear("a");
  assert.deepEqual([shared.holdersOf("k").length, shared.ageOf("k")], [2, 23 * HOUR]);
  for (; clock.now < 25 * HOUR; clock.now += HOUR) hear("a");
  assert.equal(shared.holdersOf("k"), undefined);
});
