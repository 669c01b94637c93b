// What Deno's cache holds of npm: the runtime for each processor, and the libraries that are bundled.
import { join } from "node:path";
import { run } from "../src/host/system/process.ts";

export type Architecture = "amd64" | "arm64";
export const NATIVE: Architecture = Deno.build.arch === "aarch64" ? "arm64" : "amd64";

export interface Library {
  readonly name: string;
  readonly version: string;
  readonly localPath: string;
  readonly dependencies: string[];
}

interface Graph {
  readonly modules: { npmPackage?: string }[];
  readonly npmPackages: Record<string, Library>;
}

async function graphOf(...args: string[]): Promise<Graph> {
  return JSON.parse(await run([Deno.execPath(), "info", "--quiet", "--json", ...args]));
}

/** The path of Deno, in this version. One for another processor is downloaded. */
export async function runtimeFor(architecture: Architecture): Promise<string> {
  if (architecture === NATIVE) return Deno.execPath();
  const name = `@deno/linux-${
    architecture === "amd64" ? "x64" : architecture
  }-glibc@${Deno.version.deno}`;
  const { npmPackages } = await graphOf("--no-config", "--no-lock", `npm:${name}`);
  if (!npmPackages[name]) throw new Error(`${name} cannot be downloaded`);
  return join(npmPackages[name].localPath, "deno");
}

/** Those that these modules import, and theirs in turn. */
export async function librariesOf(
  config: string,
  entries: string[],
  external: string,
): Promise<Library[]> {
  const found = new Map<string, Library>();
  // One graph for all, since they share most of their files.
  const root = Deno.makeTempFileSync({ prefix: "fieldhop-", suffix: ".ts" });
  Deno.writeTextFileSync(root, entries.map((it) => `import ${JSON.stringify(it)};`).join("\n"));
  const { modules, npmPackages } = await graphOf("--config", config, root).finally(() =>
    Deno.remove(root)
  );
  const add = (id: string): void => {
    const library = npmPackages[id];
    if (found.has(id) || library.name === external || library.name.startsWith("@types/")) return;
    found.set(id, library);
    library.dependencies.forEach(add);
  };
  modules.flatMap(({ npmPackage }) => npmPackage ?? []).forEach(add);
  return [...found.values()].sort((a, b) => a.name.localeCompare(b.name));
}
