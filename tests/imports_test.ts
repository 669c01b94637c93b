// Imports run one way, and no files form a cycle at run time. Deno's own graph is what is checked.
import assert from "node:assert/strict";
import { relative } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { run } from "../src/host/system/process.ts";
import { repoPath } from "./support/lab.ts";
import { scratch } from "./support/scratch.ts";

/** A folder may import only from those before it. docs/architecture.md has the same order. */
const ORDER = `ffi base ip rfc5444 aodv security forwarding extensions config control host routing
  directory chat http guests daemon sim lab report web doctor cli`.split(/\s+/);

/** `src/main.ts` stands above every folder. */
function rankOf(file) {
  if (file === "src/main.ts") return ORDER.length;
  return ORDER.indexOf(file.replace(/^src\//, "").split("/")[0]);
}

const extensionOf = (file) => file.match(/^src\/extensions\/([^/]+)\//)?.[1];

function filesIn(folder) {
  return [...Deno.readDirSync(repoPath(folder))].flatMap(({ name, isDirectory }) =>
    isDirectory ? filesIn(`${folder}/${name}`) : /\.tsx?$/.test(name) ? `${folder}/${name}` : []
  );
}

/** Each import in `ffi` and `src`. `to` is a file, or a package's name. */
async function readImports() {
  using folder = scratch();
  const files = [...filesIn("ffi"), ...filesIn("src")];
  const lines = files.map((file) => `import "${pathToFileURL(repoPath(file))}";\n`);
  const root = folder.write("all.ts", lines.join(""));
  const command = [Deno.execPath(), "info", "--json", "--config", repoPath("deno.json"), root];
  const nameOf = (url) => url.startsWith("file:") && relative(repoPath(""), fileURLToPath(url));
  return JSON.parse(await run(command)).modules
    .filter(({ specifier }) => files.includes(nameOf(specifier)))
    .flatMap(({ specifier: url, dependencies = [] }) =>
      dependencies.map(({ specifier, code, type }) => ({
        from: nameOf(url),
        to: nameOf((code ?? type).specifier ?? "") || specifier,
        isTypeOnly: !code,
      }))
    );
}

const isFile = (name) => /^(src|ffi)\//.test(name);
const show = ({ from, to }) => `${from} → ${to}`;

function againstTheOrder(imports) {
  return imports.filter(({ from, to }) =>
    rankOf(from) < 0 || (isFile(to) && (rankOf(to) < 0 || rankOf(to) > rankOf(from)))
  ).map(show);
}

function intoAnExtension(imports) {
  return imports.filter(({ from, to }) =>
    extensionOf(to) && extensionOf(to) !== extensionOf(from) && from !== "src/extensions/list.ts"
  ).map(show);
}

/** What has given up root, or never had it: the router's process, and each of its threads. */
const UNPRIVILEGED = [
  "src/daemon/router_process.ts",
  "src/routing/routing_worker.ts",
  "src/chat/chat_worker.ts",
];
/** Those that start the helper, or act in its place while no router runs. */
const MAY_BE_ROOT = /^src\/(host\/helper\/|daemon\/(separation|start)\.ts|doctor\/|cli\/)/;
const isHelpers = (file) => file.startsWith("src/host/helper/");

function intoTheHelper(imports) {
  const loaded = UNPRIVILEGED.flatMap((entry) => [...loadedBy(entry, imports)]);
  return imports.filter(({ from, to }) =>
    isHelpers(to) && (!MAY_BE_ROOT.test(from) || loaded.includes(from))
  ).map(show);
}

function runTimeGraph(imports) {
  const edges = Map.groupBy(imports.filter((it) => !it.isTypeOnly), ({ from }) => from);
  return (file) => (edges.get(file) ?? []).map(({ to }) => to);
}

function cycles(imports) {
  const importsOf = runTimeGraph(imports);
  const [found, visited] = [[], new Set()];
  const visit = (file, path) => {
    if (path.includes(file)) found.push([...path.slice(path.indexOf(file)), file].join(" → "));
    if (visited.has(file)) return;
    visited.add(file);
    for (const next of importsOf(file)) visit(next, [...path, file]);
  };
  for (const { from } of imports) visit(from, []);
  return found;
}

function loadedBy(entry, imports) {
  const importsOf = runTimeGraph(imports);
  const loaded = new Set([entry]);
  for (const file of loaded) for (const next of importsOf(file)) loaded.add(next);
  return loaded;
}

const imports = await readImports();
const plus = (from, to, isTypeOnly = false) => [...imports, { from, to, isTypeOnly }];

Deno.test("a folder imports only from those before it, types included", () => {
  assert.deepEqual(againstTheOrder(imports), []);
  const upward = plus("src/security/guard.ts", "src/forwarding/frame.ts", true);
  assert.equal(againstTheOrder(upward).length, 1);
  assert.equal(againstTheOrder(plus("src/unlisted/file.ts", "src/base/timers.ts")).length, 1);
});

Deno.test("no files form a cycle at run time", () => {
  assert.deepEqual(cycles(imports), []);
  assert.notDeepEqual(cycles(plus("src/aodv/emit.ts", "src/aodv/router.ts")), []);
});

Deno.test("only the list imports an extension", () => {
  assert.deepEqual(intoAnExtension(imports), []);
  const reaching = plus("src/cli/output/format.ts", "src/extensions/any/reports.ts", true);
  assert.equal(intoAnExtension(reaching).length, 1);
});

Deno.test("the router loads none of the helper's code, and names none of its types", () => {
  assert.deepEqual(UNPRIVILEGED.filter((entry) => loadedBy(entry, imports).size === 1), []);
  assert.deepEqual(intoTheHelper(imports), []);
  const journal = "src/host/helper/journal.ts";
  assert.equal(intoTheHelper(plus("src/host/system/links.ts", journal, true)).length, 1);
  assert.notDeepEqual(intoTheHelper(plus("src/daemon/daemon.ts", "src/daemon/start.ts")), []);
});

Deno.test("commander stays in src/cli, and the routing thread loads no zod", () => {
  const users = imports.filter(({ to }) => to === "commander").map(({ from }) => from);
  assert.deepEqual(new Set(users.map((file) => file.split("/")[1])), new Set(["cli"]));
  assert.ok(loadedBy("src/daemon/daemon.ts", imports).has("zod"));
  assert.ok(!loadedBy("src/routing/routing_worker.ts", imports).has("zod"));
});
