// Every command that prints JSON, from either build, against a router of either build.
import assert from "node:assert/strict";
import { repoPath } from "../support/lab.ts";
import { ask } from "./control.ts";
import { commandsOf } from "./help.ts";
import { fieldhop, withResolver } from "./routers.ts";
import { SERVICE } from "./scene.ts";
import { assertKeepsFields } from "./shape.ts";

const AT_ONCE = 3;

/** The first two wait for the mesh, while the rest run beside them. */
const argumentsIn = ({ build, peer }) => ({
  doctor: [],
  peers: [],
  status: [],
  routes: [],
  neighbors: [],
  groups: [],
  services: [],
  locate: [SERVICE, "-4"],
  qos: [],
  send: [peer.name, "On", "my way", "--file", repoPath("mod.ts")],
  inbox: ["--with", peer.name, "--last", "5"],
  outbox: [],
  contacts: [],
  rekey: [],
  ...build.isSince("0.2.0") &&
    { identity: [], networks: [], search: ["map"], guests: [], invite: [] },
});

/** These are compared elsewhere. */
const OTHERS = ["events", "decode", "simulate"];

async function json(build, scene, name) {
  const { node } = scene;
  const args = [name, ...argumentsIn(scene)[name], "--json", "--state-dir", node.stateDir];
  const { code, stdout, stderr } = await node.attempt(
    ...withResolver(node, ...build.command, ...args),
  );
  // The doctor's verdict on the machine is beside the point.
  assert.ok(code === 0 || name === "doctor" && stdout, `${build.name} ${name}: ${stderr}`);
  return JSON.parse(stdout);
}

/** The first call's result serves each release once. One that looks again gets a new one. */
function sharedFirst(look) {
  let first;
  return () => {
    let looks = 0;
    return () => looks++ === 0 ? first ??= look() : look();
  };
}

export async function commandSteps(step, releases, present) {
  async function compare(name) {
    const own = sharedFirst(() => json(present.build, present, name));
    await Promise.all(
      releases.filter((it) => name in argumentsIn(it)).map((released) =>
        assertKeepsFields(
          `\`${name} --json\` (${released.build.name})`,
          () => json(released.build, released, name),
          own(),
          () => json(released.build, present, name),
          () => json(present.build, released, name),
        )
      ),
    );
  }

  await step("commands print the same fields, whichever build the router is", async () => {
    const waiting = Object.keys(argumentsIn(present)).values();
    await Promise.all(Array.from({ length: AT_ONCE }, async () => {
      for (const name of waiting) await compare(name);
    }));
  });

  await step("`status` gives the router's version, and not the command's", async () => {
    const [own, ...older] = await Promise.all(
      [present, ...releases].map(async ({ node }) =>
        (await fieldhop(node, present.build, "status")).match(/^Version +(.*)/m)[1]
      ),
    );
    const { version, commit } = await ask(present.node, "status");
    assert.equal(own, `${version}+${commit.slice(0, 7)}`);
    assert.deepEqual(older.slice(0, 2), ["0.2.0 or older", "0.2.0 or older"]);
  });

  await step("no release has a command with --json but those tried here", async () => {
    for (const released of releases) {
      const withJson = [...await commandsOf(released.build)]
        .filter(([, { flags }]) => flags.includes("--json")).map(([name]) => name);
      assert.deepEqual(withJson.sort(), [...Object.keys(argumentsIn(released)), ...OTHERS].sort());
    }
  });
}
