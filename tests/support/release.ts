// The released code, taken from git history, for the tests that hold the present code to it.
import assert from "node:assert/strict";
import { execFile, execFileSync, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { slowTest } from "./kinds.ts";
import { FIELDHOP, labTest, repoPath } from "./lab.ts";

/** Every release, oldest first. */
const RELEASES = [
  { version: "0.1.0", commit: "5624da5513e1f7ec36c21341a2f162cc22e9b065" },
  { version: "0.2.0", commit: "91b3ed336747103bf6f33e588c7705e4ce56f271" },
];

const placeOf = (version) => RELEASES.findIndex((it) => it.version === version);

/** A build is a tree of source, and the `fieldhop` command that runs from it. */
export const PRESENT = {
  name: "present",
  folder: repoPath(""),
  command: FIELDHOP,
  isSince: () => true,
};

const inRepository = (...args) => ["-C", PRESENT.folder, ...args];

/** Deno keeps what it compiles under the source's path, so each release has one that lasts. */
function extract({ version, commit }) {
  const folder = join(homedir(), ".cache/fieldhop", `release-${commit}`);
  if (!existsSync(folder)) {
    Deno.mkdirSync(dirname(folder), { recursive: true });
    const draft = Deno.makeTempDirSync({ dir: dirname(folder) });
    const archive = execFileSync("git", inRepository("archive", commit), { maxBuffer: 2 ** 28 });
    execFileSync("tar", ["-x", "-C", draft], { input: archive });
    try {
      Deno.renameSync(draft, folder);
    } catch {
      // Another test file has extracted it meanwhile.
      Deno.removeSync(draft, { recursive: true });
    }
  }
  // Deno finds the release's own deno.json and lock from this path.
  const command = [Deno.execPath(), "run", "-qA", join(folder, "src/main.ts")];
  return { name: version, folder, command, isSince: (it) => placeOf(version) >= placeOf(it) };
}

const builds = new Map();

function buildOf(release) {
  if (!builds.has(release)) builds.set(release, extract(release));
  return builds.get(release);
}

/** Undefined if the commit is at hand. */
function whyMissing({ version, commit }) {
  const { status, stderr, error } = spawnSync("git", inRepository("cat-file", "-t", commit));
  if (status === 0) return undefined;
  return `Release ${version} (commit ${commit}) cannot be read from git history: ` +
    `${error?.message ?? stderr.toString().trim()}\n` +
    "Use a full clone, or run `git fetch --unshallow`.";
}

/** Registers one test that needs these releases. */
function withReleases(name, releases, register, test = Deno.test) {
  const title = `${name} (${releases.map(({ version }) => version).join(", ")})`;
  const reason = releases.map(whyMissing).find(Boolean);
  if (!reason) register(title, () => releases.map(buildOf));
  else if (Deno.env.get("CI")) test({ name: title, fn: () => assert.fail(reason) });
  else {
    console.warn(`\nWARNING: NOT TESTED: ${title}\n${reason}\n`);
    test({ name: title, ignore: true, fn: () => assert.fail(reason) });
  }
}

/** `since` and `until` name the first and the last release that a test is for. */
function forEachRelease(
  name,
  { since = RELEASES[0].version, until = RELEASES.at(-1).version },
  register,
) {
  const releases = RELEASES.slice(placeOf(since), placeOf(until) + 1);
  assert.ok(placeOf(since) >= 0 && releases.length > 0, `${name} is for no release`);
  for (const release of releases) withReleases(name, [release], register);
}

/** A test for each release, whose body takes that build and the test's context. */
export function releaseTest(name, body, range = {}) {
  forEachRelease(name, range, (title, builds) => slowTest(title, (t) => body(...builds(), t)));
}

/** The same with a lab. The body takes the build, and then what `labTest` gives. */
export function releaseLabTest(name, count, links, body, range = {}) {
  forEachRelease(
    name,
    range,
    (title, builds) => labTest(title, count, links, (...given) => body(...builds(), ...given)),
  );
}

/** One test for all releases, which does the present code's part once. The body takes the builds. */
export function sharedTest(name, body) {
  withReleases(name, RELEASES, (title, builds) => slowTest(title, (t) => body(builds(), t)));
}

/** The same with a lab, which has no nodes yet. */
export function sharedLabTest(name, body) {
  withReleases(
    name,
    RELEASES,
    (title, builds) => labTest(title, 0, [], (lab, _nodes, t) => body(builds(), lab, t)),
  );
}

/** A step of another test, whose body takes that release's build. */
export async function releaseStep(t, name, version, body) {
  let step;
  const register = (title, builds) => step = t.step(title, () => body(...builds()));
  withReleases(name, [RELEASES[placeOf(version)]], register, (it) => step = t.step(it));
  await step;
}

export const urlOf = ({ folder }, path) => pathToFileURL(join(folder, path)).href;

/** A build's own code in this process, though with the present libraries. */
export const moduleOf = (build, path) => import(urlOf(build, path));

/** Runs the body of a function with a build's own libraries. It imports by `load`, and returns JSON. */
export async function evaluate(build, body) {
  const program = `const load = (path) => import("${urlOf(build, "/")}" + path);
    console.log(JSON.stringify(await (async () => { ${body} })()));`;
  const options = { cwd: build.folder, timeout: 120_000 };
  return JSON.parse(
    (await promisify(execFile)(Deno.execPath(), ["eval", program], options)).stdout,
  );
}
