// Installs as a user would, outside the checkout, and pings, writes and opens the page with each.
// Heavy: bundles and compresses the packages.
import assert from "node:assert/strict";
import { existsSync, globSync, readdirSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import manifest from "../../deno.json" with { type: "json" };
import { attempt, run } from "../../src/host/system/process.ts";
import { install } from "../../src/lab/prepare.ts";
import {
  assertReaches,
  assertTransfers,
  chain,
  keyFile,
  labTest,
  ping,
  repoPath,
  until,
} from "../support/lab.ts";
import { dpkgIn } from "./dpkg.ts";
import { upgradeSteps } from "./upgrade_steps.ts";

const ARM_LIBRARIES = "/usr/aarch64-linux-gnu";

const task = (folder, ...args) =>
  run([Deno.execPath(), "task", "--config", join(folder, "deno.json"), ...args]);

const git = async (...args) =>
  (await run(["git", "-c", "safe.directory=*", "-C", repoPath(""), ...args])).trim();
const COMMIT = await git("rev-parse", "HEAD");

function assertDocs(folder) {
  const read = (name) => Deno.readTextFileSync(join(folder, name));
  assert.match(
    read("copyright"),
    /No licence has been chosen.*^Deno \d.*^commander \d.*^preact \d.*^zod \d/ms,
  );
  const links = readdirSync(folder, { recursive: true }).filter((it) => it.endsWith(".md")).flatMap(
    (page) =>
      [...read(page).matchAll(/\]\(([^):#]+)[#)]/g)].map(([, target]) =>
        join(folder, dirname(page), target)
      ),
  );
  assert.ok(links.length > 20);
  assert.deepEqual(links.filter((it) => !existsSync(it)), []);
}

/** The server is on the node's own loopback, so the requests are made from there. */
async function assertServesPage(node, fieldhop) {
  const ui = node.spawn([...fieldhop, "ui", "--no-open", "--state-dir", node.stateDir]);
  const [, origin, token] = await until("the page's address", () => {
    assert.ok(ui.isRunning, ui.output);
    return ui.output.match(/(http:\S+)\/#token=(\w+)\n/);
  });
  const script = `for (const path of ["", "main.js", "main.css", "api/v1/conversations"]) {
    const response = await fetch("${origin}/" + path, { headers: { authorization: "Bearer ${token}" } });
    console.log(response.status, JSON.stringify(await response.text()));
  }`;
  assert.match(
    await node.run(Deno.execPath(), "eval", "--no-config", script),
    /^200 .*<title>Fieldhop.*\n200 .*Route in use.*\n200 .*woff2.*\n200 .*Installed.*\n$/,
  );
  assert.equal(await ui.stop("SIGINT"), 0, ui.output);
}

/** The nodes have no network but the mesh, and these commands no Deno and no cache. */
async function assertRoutes(lab, fieldhop, wrapper = []) {
  const bare = [
    "env",
    "-i",
    "-C",
    "/",
    "PATH=/usr/bin:/bin",
    "LD_LIBRARY_PATH=/opt/other",
    `HOME=${join(lab.folder, "nobody")}`,
    fieldhop,
  ];
  const key = join(lab.folder, `${crypto.randomUUID()}.key`);
  await run([...bare, "keygen", "--output", key]);
  const fresh = join(Deno.makeTempDirSync({ dir: lab.folder }), "new", "state");
  assert.match(await run([...bare, "send", "room", "Early", "--state-dir", fresh]), /queued/);
  await lab.forEach((node) =>
    node.launch([...wrapper, ...bare, "up", "w0", "--key-file", key, "--name", node.name])
  );
  const [n1] = lab.nodes;
  const ask = (...args) => n1.attempt(...bare, ...args, "--state-dir", n1.stateDir);
  const far = JSON.parse((await ask("peers", "--json")).stdout).find(({ name }) => name === "n3");
  assert.equal(far.hops, 2);
  await assertReaches(n1, far.addresses[0]);
  assert.equal((await ask("send", "n3", "Installed")).code, 0);
  await until("a receipt", async () => (await ask("outbox")).stdout.includes("delivered"));
  await assertServesPage(n1, bare);
  assert.doesNotMatch(n1.router.output, /runs as root/);
  const following = n1.spawn([...bare, "events", "--state-dir", n1.stateDir]);
  const flags = await until("the command", () => {
    const words = Deno.readTextFileSync(`/proc/${following.pid}/cmdline`).split("\0");
    return words.some((it) => it.endsWith("main.js")) &&
      words.filter((it) => /^--allow-(?!read|env)/.test(it));
  });
  assert.match(
    flags.join(" "),
    /^--allow-write=(\S+\/control.sock,?){2} --allow-net=(unix:\S+\/control.sock,?){2}$/,
  );
  await following.stop();
  assert.match((await ask("status")).stdout, /Data path +tuned/);
  const { version, commit } = JSON.parse((await ask("status", "--json")).stdout);
  assert.deepEqual([version, commit], [manifest.version, COMMIT]);
  assert.equal(await run([...bare, "--version"]), `${version}+${COMMIT.slice(0, 7)}\n`);
  assert.match((await ask("doctor")).stdout, /links that work both ways/);
  assert.match(
    await run([...bare, "simulate", "--nodes", "3", "--duration", "1", "--replay", `${key}.html`]),
    /Loops +0/,
  );
  await lab.forEach(async (node) => assert.equal(await node.router.stop(), 0, node.router.output));
  // The log is the router's user's by now, whose files the unit's root may not open.
  await n1.run(...wrapper, ...bare, "report", `${key}.tar.gz`, "--state-dir", n1.stateDir);
  const log = await run(["tar", "-xzOf", `${key}.tar.gz`, "fieldhop-report/router.log"]);
  assert.match(log.split(" starts: ").at(-1), /^up .* n1 is 10.*The router stops/s);
  assert.equal(log.split(" starts: ").length, log.split("The router stops").length);
}

labTest("the packages work with no network and no Deno", 3, chain(3), async (lab, [n1, n2], t) => {
  const [tarball, deb, otherTarball] =
    (await task(repoPath(""), "package", join(lab.folder, "dist"))).trim()
      .split("\n");
  const linting = attempt(["lintian", "--allow-root", "--fail-on", "error", deb]);
  const unpacked = tarball.replace("/dist/", "/").replace(".tar.gz", "");

  await t.step("their names have the version, and the commit's time and hash", async () => {
    const time = new Date(await git("show", "--no-patch", "--format=%cI", "HEAD")).toISOString();
    const version = `${manifest.version}+${time.replace(/\D/g, "").slice(0, 14)}.${
      COMMIT.slice(0, 7)
    }`;
    assert.ok(basename(tarball).startsWith(`fieldhop-${version}-linux-`), tarball);
    assert.ok(basename(deb).startsWith(`fieldhop_${version}_`), deb);
    assert.equal(await run(["dpkg-deb", "--field", deb, "Version"]), `${version}\n`);
  });

  await t.step("the tarball, where it is unpacked", async () => {
    await run(["tar", "-xzf", tarball, "-C", lab.folder]);
    await assertRoutes(
      lab,
      join(unpacked, "bin/fieldhop"),
    );
  });

  await t.step("the .deb, with only the unit's capabilities", async () => {
    const root = join(lab.folder, "root");
    const dpkg = dpkgIn(root);
    await run([...dpkg, "--install", deb]);
    assert.match(
      await run(["cat", `${root}/etc/group`, `${root}/etc/fieldhop/fieldhop.toml`]),
      /^fieldhop:.*control_group/s,
    );
    const unit = Deno.readTextFileSync(join(root, "usr/lib/systemd/system/fieldhop.service"));
    const capabilities = unit.match(/^CapabilityBoundingSet=(.*)/m)[1].toLowerCase().replaceAll(
      "cap_",
      "+",
    ).split(" ");
    // That leaves no way to pass through a closed folder, which the unit never needs.
    await run(["chmod", "o+x", lab.folder, dirname(lab.folder)]);
    await assertRoutes(lab, join(root, "usr/bin/fieldhop"), [
      "setpriv",
      "--bounding-set",
      `-all,${capabilities}`,
    ]);

    const completion = join(root, "usr/share/bash-completion/completions/fieldhop");
    const complete =
      `. ${completion}; COMP_WORDS=(fieldhop join --cha); COMP_CWORD=2; _fieldhop fieldhop --cha; echo $COMPREPLY`;
    assert.equal((await attempt(["bash", "-c", complete])).stdout, "--channel\n");
    assert.match(
      await run(["zcat", join(root, "usr/share/man/man1/fieldhop.1.gz")]),
      /^\.SS "fieldhop join/m,
    );
    assertDocs(join(root, "usr/share/doc/fieldhop"));
    await run([...dpkg, "--purge", "fieldhop"]);
    assert.equal(await run(["find", root, "-path", `${root}/*fieldhop*`]), "");
  });

  await upgradeSteps(t, lab, { unpacked, deb });

  await t.step("lintian finds no error", async () => {
    const { code, stdout, stderr } = await linting;
    assert.equal(code, 0, stdout + stderr);
  });

  await t.step("the arm64 router, under qemu-user", async () => {
    if (!existsSync(`${ARM_LIBRARIES}/lib/libgcc_s.so.1`)) {
      await install(["libc6-arm64-cross", "libgcc-s1-arm64-cross"]);
    }
    const arm = [tarball, otherTarball].find((it) => it.includes("arm64"));
    await run(["tar", "-xzf", arm, "-C", lab.folder]);
    const [lib] = globSync(join(lab.folder, basename(arm, ".tar.gz"), "lib/fieldhop/build-*"));
    const emulated = [
      "qemu-aarch64-static",
      // As in a Raspberry Pi 4. The default signs pointers, which is very slow to emulate.
      ...["-cpu", "cortex-a72"],
      "-L",
      ARM_LIBRARIES,
      `${lib}/deno`,
      "run",
      "-A",
      "--no-config",
      `${lib}/main.js`,
    ];
    const flags = [...keyFile(lab), "--set", "aodv.probe_timeout=2s"];
    await Promise.all([
      n1.launch(
        [...emulated, "up", "w0", "--name", "arm", "--address", `${n1.ipv4}/16`, ...flags],
        {},
        240_000,
      ),
      n2.start(...flags),
    ]);
    await until("a reply", async () => (await ping(n2, n1.ipv4, "-W2")).length > 0, 60_000);
    await assertTransfers(n2, n1, n1.ipv6, 500_000);
    assert.equal(await n1.router.stop(), 0, n1.router.output);
  });
});

labTest("`task install` works from a git clone", 3, chain(3), async (lab) => {
  const [clone, prefix] = ["clone", "prefix"].map((name) => join(lab.folder, name));
  await run(["git", "-c", "safe.directory=*", "clone", "--quiet", `file://${repoPath("")}`, clone]);
  // As on Debian, where /usr/local/man leads to share/man, or the other way round.
  for (const folder of ["man", "share"]) Deno.mkdirSync(join(prefix, folder), { recursive: true });
  Deno.symlinkSync("../man", join(prefix, "share/man"));
  await task(clone, "install", prefix);
  Deno.removeSync(clone, { recursive: true });
  await assertRoutes(lab, join(prefix, "bin/fieldhop"));

  const script = join(prefix, "lib/fieldhop/install.sh");
  assert.match(await run([script, "--help"]), /^Usage/);
  assert.ok(existsSync(join(prefix, "man/man1/fieldhop.1")));
  await run([script, "--uninstall"]);
  assert.equal(await run(["find", prefix, "!", "-type", "d"]), `${prefix}/share/man\n`);
});

labTest("another project uses the library, as the docs say", 2, chain(2), async (lab, [n1, n2]) => {
  const config = join(lab.folder, "deno.json");
  Deno.writeTextFileSync(config, JSON.stringify({ links: [relative(lab.folder, repoPath(""))] }));
  const program = join(lab.folder, "program.ts");
  Deno.writeTextFileSync(
    program,
    Deno.readTextFileSync(repoPath("docs/embed.ts")).replace("../mod.ts", "@fieldhop/fieldhop"),
  );
  await run([Deno.execPath(), "cache", "--config", config, program]);
  const example = n1.spawn([
    Deno.execPath(),
    "run",
    "-A",
    "--config",
    config,
    program,
    "w0",
    `${n1.ipv4}/16`,
    n1.stateDir,
  ]);
  await n2.start();
  await until(
    "the router",
    () => assert.ok(example.isRunning, example.output) || example.output.includes("is up"),
  );
  await assertReaches(n2, n1.ipv4);
});
