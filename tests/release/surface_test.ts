import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { encodePacket } from "../../mod.ts";
import { rootTest } from "../support/kinds.ts";
import {
  PRESENT,
  releaseLabTest,
  releaseTest,
  sharedLabTest,
  sharedTest,
} from "../support/release.ts";
import { scratch } from "../support/scratch.ts";
import { commandSteps } from "./command_steps.ts";
import { controlSteps, lastControlSteps } from "./control_steps.ts";
import { checkTypes, namesOf, valuesOf } from "./exports.ts";
import { guestSteps } from "./guest_steps.ts";
import { output } from "./help.ts";
import { addChain, eventually, releasedKey } from "./routers.ts";
import { addGuestDevice, setScene } from "./scene.ts";
import { everySetting, settingsSteps } from "./settings_steps.ts";
import { assertKeepsFields } from "./shape.ts";
import { serve } from "./web.ts";
import { webSteps } from "./web_steps.ts";

sharedTest("mod.ts exports every value and type, with every field", async (releases) => {
  using folder = scratch();
  const present = await valuesOf(PRESENT);
  for (const release of releases) {
    const values = await valuesOf(release);
    assert.partialDeepStrictEqual(present, values);
    assert.ok(new Set(namesOf(release)).isSupersetOf(new Set([...Object.keys(values), "Status"])));
  }
  await checkTypes(releases, PRESENT, folder);
});

releaseTest("`simulate` takes every setting, and prints the same fields", async (release) => {
  using folder = scratch();
  const scenario = folder.write("scenario.toml", everySetting(release, "scenario.toml"));
  const flags = "--nodes 5 --area 300x100 --flows 2 --duration 20 --members 2 --json".split(" ");
  const extensions = ["--set", "services.providers=1", "--set", "services.lookups=3"];
  const results = (build) => async () =>
    JSON.parse(await output(build, "simulate", scenario, ...flags, ...extensions));
  await assertKeepsFields("`simulate --json`", results(release), results(PRESENT));
});

releaseTest("`decode` prints the same JSON", async (release) => {
  using folder = scratch();
  const tlvs = [{ type: 128, ext: 1, value: Uint8Array.of(7) }];
  const address = Uint8Array.of(10, 109, 0, 1);
  const message = {
    type: 10,
    addressSize: 4,
    originator: address,
    hopLimit: 9,
    hopCount: 1,
    seqNum: 5,
    tlvs,
    addresses: [{ address, length: 32, tlvs }],
  };
  const packet = Buffer.from(encodePacket({ tlvs: [], messages: [message] })).toString("hex");
  const file = folder.write("packets.hex", `${packet}\nff\n`);
  const [[whole, broken], present] = await Promise.all([release, PRESENT].map(async (build) => {
    const lines = (await output(build, "decode", file, "--json")).trim().split("\n");
    return lines.map((line) => JSON.parse(line));
  }));
  assert.equal(whole.messages[0].name, "rreq");
  assert.partialDeepStrictEqual(present[0], whole);
  assert.deepEqual([typeof broken.error, typeof present[1].error], ["string", "string"]);
});

releaseLabTest("every setting is still there", 1, [], async (release, lab, [node], { step }) => {
  // The settings name this file.
  await releasedKey(release, lab);
  await settingsSteps(step, release, lab, node);
});

sharedLabTest("a running router offers all that it did", async (releases, lab, { step }) => {
  const [stranger] = await addChain(lab, 1);
  const key = await releasedKey(releases[0], lab);
  const setting = [];
  await using devices = new AsyncDisposableStack();
  for (const build of [PRESENT, ...releases]) {
    const nodes = await addChain(lab, 2);
    await lab.air.link(nodes[0], stranger);
    const device = build.isSince("0.2.0")
      ? devices.use(await addGuestDevice(lab, nodes[0]))
      : undefined;
    setting.push([build, key, [...nodes, stranger], device]);
  }
  const [present, ...scenes] = await Promise.all(setting.map((it) => setScene(...it)));
  for (const steps of [guestSteps, controlSteps, commandSteps, webSteps, lastControlSteps]) {
    await steps(step, scenes, present);
  }
});

// The released demo would cost five more routers, so its fields are written out.
rootTest("the demo's web API has its released routes and fields", async () => {
  await using demo = await serve(PRESENT, "demo", "--ui");
  const updates = demo.watch();
  const released = () => ({
    nodes: [{ name: "", fingerprint: "", addresses: [""] }],
    links: [{ a: "", b: "", isUp: true }],
  });
  const update = (type) => eventually(type, () => updates.find((it) => it.type === type));
  await assertKeepsFields(
    "the demo's mesh",
    released,
    async () => (await update("demo")).mesh,
    async () => (await demo.request("demo/links", { a: "n2", b: "n3", isUp: false })).json(),
  );
  await (await demo.request("locate?node=n5", { service: "tcp/8080" })).json();
  assert.match((await update("event")).node, /^n\d$/);
});
