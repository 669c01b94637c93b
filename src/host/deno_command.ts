// How Deno is started for another of Fieldhop's processes, from a package or from a clone.
import { realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { entryPoint, IS_BUNDLED } from "../base/workers.ts";

const pathOf = (entry: string) => realpathSync(fileURLToPath(entryPoint(entry)));

/** The folder of the bundles, or the top of the clone. */
export function home(): string {
  return IS_BUNDLED ? dirname(pathOf("main")) : dirname(dirname(pathOf("main")));
}

export function denoCommand(entry: string, flags: string[]): string[] {
  const project = IS_BUNDLED
    ? ["--no-config", "--no-remote", "--no-npm", "--no-code-cache", "--unstable-worker-options"]
    : ["--config", join(home(), "deno.json"), "--cached-only"];
  return [Deno.execPath(), "run", "--quiet", "--no-prompt", ...project, ...flags, pathOf(entry)];
}
