// `deno task package [FOLDER]` and `deno task install [PREFIX]`.
import { join, resolve } from "node:path";
import manifest from "../deno.json" with { type: "json" };
import { logFailure } from "../src/base/log.ts";
import { requireLinux } from "../src/host/platform.ts";
import { isInstalled, run } from "../src/host/process.ts";
import { buildTree } from "./tree.ts";

const ARCHITECTURE = Deno.build.arch === "aarch64" ? "arm64" : "amd64";
const NAME = `fieldhop-${manifest.version}-linux-${ARCHITECTURE}`;

// Only what every Debian and Ubuntu has is a dependency, so that dpkg needs no network.
const CONTROL = `Package: fieldhop
Version: ${manifest.version}
Architecture: ${ARCHITECTURE}
Maintainer: The Fieldhop project
Section: net
Priority: optional
Depends: libc6 (>= 2.28), libgcc-s1
Recommends: iw, iproute2, nftables, libssl3 | libssl3t64
Suggests: xdg-utils
Description: mesh router for laptops
 Carries ordinary IP traffic over several Wi-Fi hops, with no access point
 and no internet, routed by AODVv2.
`;

async function makePackages(scratch: string, folder: string): Promise<void> {
  Deno.mkdirSync(folder, { recursive: true });
  const tarball = join(folder, `${NAME}.tar.gz`);
  await run(["tar", "--owner=0", "--group=0", "-czf", tarball, "-C", scratch, NAME]);
  console.log(tarball);
  if (!isInstalled("dpkg-deb")) {
    return console.log("There is no dpkg-deb here, so no .deb was made.");
  }

  const root = join(scratch, "deb");
  Deno.mkdirSync(join(root, "DEBIAN"), { recursive: true });
  Deno.writeTextFileSync(join(root, "DEBIAN/control"), CONTROL);
  Deno.renameSync(join(scratch, NAME), join(root, "usr"));
  Deno.removeSync(join(root, "usr/install.sh"));
  await run(["chmod", "-R", "u=rwX,go=rX", root]);
  const deb = join(folder, `fieldhop_${manifest.version}_${ARCHITECTURE}.deb`);
  await run(["dpkg-deb", "--root-owner-group", "-Zgzip", "-z6", "--build", root, deb]);
  console.log(deb);
}

async function install(scratch: string, prefix: string): Promise<void> {
  const command = [join(scratch, NAME, "install.sh"), prefix];
  const needsRoot = Deno.uid() !== 0 && /^\/(usr|opt)\b/.test(prefix);
  if (needsRoot) console.log(`Writing to ${prefix} needs root, so this asks sudo.`);
  const [program, ...args] = needsRoot ? ["sudo", ...command] : command;
  Deno.exitCode = (await new Deno.Command(program, { args }).spawn().status).code;
}

const [action, place] = Deno.args;
// `deno task` runs in the project's folder, wherever it was typed.
const given = place && resolve(Deno.env.get("INIT_CWD") ?? ".", place);
const scratch = Deno.makeTempDirSync({ prefix: "fieldhop-" });
try {
  requireLinux();
  await buildTree(join(scratch, NAME));
  if (action === "install") await install(scratch, given ?? "/usr/local");
  else await makePackages(scratch, given ?? resolve("dist"));
} catch (error) {
  logFailure(error);
  Deno.exitCode = 1;
} finally {
  Deno.removeSync(scratch, { recursive: true });
}
