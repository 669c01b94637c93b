// What gets installed: the Deno runtime, the bundled code, the docs and the shell completions.
import { createHash } from "node:crypto";
import { cpSync, existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import manifest from "../deno.json" with { type: "json" };
import { STAMP } from "../src/base/version.ts";
import { createProgram } from "../src/cli/program.ts";
import { DEFAULT_STATE_DIR } from "../src/config/paths.ts";
import { chatPermission, socketPermissions } from "../src/control/protocol.ts";
import { run } from "../src/host/system/process.ts";
import { bundlePage, PAGES } from "../src/http/bundle.ts";
import { copyrightFile } from "./licenses.ts";
import { librariesOf } from "./npm.ts";
import { bashCompletion, fishCompletion, manPage, zshCompletion } from "./reference.ts";
import { STAMP_TEXT } from "./version.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** The entry point of each process and thread. `entryPoint` finds them by these names. */
const BUNDLES = {
  "main.js": "src/main.ts",
  "socket_permissions.js": "src/cli/socket_permissions.ts",
  "router_process.js": "src/daemon/router_process.ts",
  "helper_process.js": "src/host/helper/helper_process.ts",
  "supervisor_process.js": "src/host/helper/supervisor_process.ts",
  "attempt_process.js": "src/daemon/attempt_process.ts",
  "firewall_process.js": "src/host/helper/firewall/firewall_process.ts",
  "routing_worker.js": "src/routing/routing_worker.ts",
  "chat_worker.js": "src/chat/chat_worker.ts",
  "channel_process.js": "src/lab/channel/channel_process.ts",
};

const DRAFT = "lib/fieldhop/draft";
const FONT = "@fontsource-variable/inter";
const DOCS = ["README.md", "docs", "config/fieldhop.toml", "config/scenario.toml"];

/** The source is not in a package, so a link to it becomes plain text. */
function unlinkMissing(folder: string): void {
  for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    if (!name.endsWith(".md")) continue;
    const page = join(folder, name);
    const text = Deno.readTextFileSync(page).replace(
      /\[([^\]]+)\]\(([^):#]+)(#[^)]*)?\)/g,
      (link, words, target) => existsSync(join(dirname(page), target)) ? link : words,
    );
    Deno.writeTextFileSync(page, text);
  }
}

/** A build's folder is named after its contents, so that no other build takes its place. */
function nameOfBuild(folder: string): string {
  const hash = createHash("sha256").update(Deno.version.deno);
  for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" }).sort()) {
    if (statSync(join(folder, name)).isFile()) {
      hash.update(name).update(readFileSync(join(folder, name)));
    }
  }
  return `build-${hash.digest("hex").slice(0, 12)}`;
}

/** Gives the folder of the runtime and the code, within the tree. */
export async function buildTree(tree: string): Promise<string> {
  const place = (path: string) => {
    Deno.mkdirSync(dirname(join(tree, path)), { recursive: true });
    return join(tree, path);
  };
  const copy = (from: string, to: string) =>
    cpSync(join(ROOT, from), place(to), { recursive: true });
  const write = (to: string, text: string) => Deno.writeTextFileSync(place(to), text);

  const bundle = async ([name, entry]: [string, string]) => {
    const flags = [
      "--quiet",
      "--external=esbuild",
      "--config",
      join(ROOT, "deno.json"),
      "--output",
      place(`${DRAFT}/${name}`),
    ];
    await run([Deno.execPath(), "bundle", ...flags, join(ROOT, entry)]);
    // The bundler names each library by its path on the machine that builds.
    const code = Deno.readTextFileSync(place(`${DRAFT}/${name}`));
    write(
      `${DRAFT}/${name}`,
      code.replace(/^#!.*\n/, "").replace(/^( *(?:\/\/ |"))\S*\/npm\/[^/\s]+\//gm, "$1npm/"),
    );
  };
  // The first downloads the bundler, which several at once would trip over.
  const [first, ...others] = Object.entries(BUNDLES);
  await bundle(first);
  await Promise.all(others.map(bundle));
  for (const page of ["owner", "guest"] as const) {
    for (const [name, bytes] of await bundlePage(page)) {
      Deno.writeFileSync(place(`${DRAFT}/${PAGES[page].folder}/${name}`), bytes);
    }
  }
  const pages = ["main.tsx", "guest/main.tsx", "guest/primitives.ts"].map((it) =>
    `src/web/page/${it}`
  );
  const sources = [...Object.values(BUNDLES), ...pages].map((it) =>
    pathToFileURL(join(ROOT, it)).href
  );
  const libraries = await librariesOf(
    join(ROOT, "deno.json"),
    [...sources, manifest.imports[FONT]],
    "esbuild",
  );
  write("share/doc/fieldhop/copyright", copyrightFile(libraries));
  write(`${DRAFT}/${STAMP}`, STAMP_TEXT);
  const build = nameOfBuild(join(tree, DRAFT));
  Deno.copyFileSync(Deno.execPath(), place(`${DRAFT}/deno`));
  Deno.renameSync(join(tree, DRAFT), join(tree, "lib/fieldhop", build));
  const script = (name: string) =>
    Deno.readTextFileSync(join(ROOT, "packaging", name)).replace("@BUILD@", build);
  write("lib/fieldhop/builds.sh", script("builds.sh"));
  const [mayWrite, mayConnect] = socketPermissions(DEFAULT_STATE_DIR);
  write(
    "bin/fieldhop",
    script("launcher.sh").replace("@STATE@", DEFAULT_STATE_DIR).replace("@WRITE@", mayWrite)
      .replace(
        "@NET@",
        mayConnect,
      ).replace(
        "@CHAT@",
        chatPermission(DEFAULT_STATE_DIR),
      ),
  );
  Deno.chmodSync(place("bin/fieldhop"), 0o755);
  copy("config/fieldhop.sysusers", "lib/sysusers.d/fieldhop.conf");
  copy("config/fieldhop.service", "lib/systemd/system/fieldhop.service");
  copy("packaging/system.sh", "lib/fieldhop/system.sh");
  for (const path of DOCS) copy(path, `share/doc/fieldhop/${path}`);
  unlinkMissing(join(tree, "share/doc/fieldhop"));

  const program = createProgram();
  write("share/man/man1/fieldhop.1", manPage(program));
  write("share/bash-completion/completions/fieldhop", bashCompletion(program));
  write("share/zsh/vendor-completions/_fieldhop", zshCompletion(program));
  write("share/fish/vendor_completions.d/fieldhop.fish", fishCompletion(program));
  copy("packaging/install.sh", "install.sh");
  for (const path of ["install.sh", "lib/fieldhop/system.sh", "lib/fieldhop/builds.sh"]) {
    Deno.chmodSync(place(path), 0o755);
  }
  await run(["chmod", "-R", "u=rwX,go=rX", tree]);
  return `lib/fieldhop/${build}`;
}
