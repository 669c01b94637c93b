// What a user gets without saying: the commands, their flags, and the defaults of flags and settings.
import assert from "node:assert/strict";
import { join } from "node:path";
import { evaluate, PRESENT, releaseTest } from "../support/release.ts";
import { scratch } from "../support/scratch.ts";
import { commandsOf } from "./help.ts";

releaseTest("every command is still there, with its flags and arguments", async (release) => {
  const [released, present] = await Promise.all([commandsOf(release), commandsOf(PRESENT)]);
  assert.ok(released.get("up").flags.includes("--key-file <>"), "the help is understood");
  for (const [name, { flags, arity }] of released) {
    const now = present.get(name);
    assert.ok(now, `\`${name}\` is gone`);
    assert.deepEqual(flags.filter((flag) => !now.flags.includes(flag)), [], `flags of ${name}`);
    const takesAsMany = now.arity.fewest <= arity.fewest && now.arity.most >= arity.most;
    assert.ok(takesAsMany, `the arguments of ${name}`);
  }
});

// Most flags leave their default to a setting, which the next test holds.
releaseTest("every flag and argument has its default", async (release) => {
  const [released, present] = await Promise.all([commandsOf(release), commandsOf(PRESENT)]);
  assert.equal(released.get("join").defaults["--channel"].stated, "6", "the help is understood");
  for (const [name, { defaults }] of released) {
    for (const [flag, was] of Object.entries(defaults)) {
      assert.deepEqual(present.get(name).defaults[flag], was, `${flag} of ${name}`);
    }
  }
});

/** What a build makes of each file, and of none. */
async function readings(build, settings, scenario) {
  const schema = build.isSince("0.2.0") ? "sim/scenario_schema" : "config/scenario";
  return await evaluate(
    build,
    `const { readTomlFile } = await load("src/config/toml_file.ts");
    const { readSettings } = await load("src/config/settings.ts");
    const { readScenario } = await load("src/${schema}.ts");
    const both = (read, path) => ({ stated: read(readTomlFile(path)), unstated: read() });
    return [both(readSettings, "${settings}"), both(readScenario, "${scenario}")];`,
  );
}

// A release's files show its defaults. So saying them must change nothing, then or now, in
// whatever form a build holds them.
releaseTest("every setting of a router and of a scenario has its default", async (release) => {
  using folder = scratch();
  const lines = Deno.readTextFileSync(join(release.folder, "config/fieldhop.toml"))
    .match(/^\[\w+\]$|(?<=^#)\w+ = .*/gm);
  assert.ok(lines.length > 90, "the file is understood");
  const files = [
    folder.write("defaults.toml", lines.join("\n")),
    join(release.folder, "config/scenario.toml"),
  ];
  const [released, present] = await Promise.all(
    [release, PRESENT].map((it) => readings(it, ...files)),
  );
  for (const { stated, unstated } of [...released, ...present]) assert.deepEqual(unstated, stated);
});
