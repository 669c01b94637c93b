// Which test files there are, and which of them may run side by side.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";

/**
 * A `plain` file only computes, and does so at a low priority. A `lab` file runs real programs
 * against the clock, and mostly waits for them. A `heavy` one also keeps the processor busy.
 */
export type Kind = "plain" | "lab" | "heavy";

export interface TestFile {
  readonly path: string;
  readonly kind: Kind;
  readonly seconds: number;
}

/** The names that `deno test` looks for. */
const TEST_NAME = /(^|[/_.])test\.(m?[jt]s|[jt]sx)$/;
const LAB_CALL = /(labTest|rootTest|browserTest)\(/i;
const HEAVY_MARK = /^\/\/ Heavy: /m;

/** Roughly how long the longest files take. Only the order depends on it. */
const SECONDS: Record<string, number> = {
  "tests/packaging/install_test.ts": 200,
  "tests/sim/loop_freedom_test.ts": 110,
  "tests/sim/extensions_test.ts": 110,
  "tests/chat/histories_test.ts": 110,
  "tests/sim/crowd_test.ts": 90,
  "tests/aodv/airtime_test.ts": 90,
  "tests/extensions/removal_test.ts": 30,
  "tests/host/parent_choice_test.ts": 30,
  "tests/release/surface_test.ts": 80,
  "tests/chat/mesh_test.ts": 70,
  "tests/host/firewall_test.ts": 70,
  "tests/mesh/motion_test.ts": 70,
  "tests/mesh/wire_test.ts": 70,
  "tests/tunnels/valleys_test.ts": 70,
  "tests/mesh/links_test.ts": 65,
};

/** The test files at or under some paths, the most urgent first. */
export function findTests(paths: string[]): TestFile[] {
  const found = paths.map((path) => relative(".", resolve(path)) || ".").flatMap((path) =>
    statSync(path).isDirectory()
      ? readdirSync(path, { recursive: true, encoding: "utf8" })
        .filter((name) => TEST_NAME.test(name) && !name.includes("node_modules"))
        .map((name) => join(path, name))
      : [path]
  );
  // Heavy files go first, or lighter ones would take each place that came free.
  const isHeavy = (file: TestFile) => Number(file.kind === "heavy");
  return [...new Set(found)].sort().map(describe)
    .sort((a, b) => isHeavy(b) - isHeavy(a) || b.seconds - a.seconds);
}

function describe(path: string): TestFile {
  const source = readFileSync(path, "utf8");
  const kind = HEAVY_MARK.test(source) ? "heavy" : LAB_CALL.test(source) ? "lab" : "plain";
  return { path, kind, seconds: SECONDS[path] ?? (kind === "plain" ? 1 : 20) };
}

/** On two cores: four lab files, or two beside a heavy one, and plain files in what is left. */
export function fitsBeside(file: TestFile, running: TestFile[], cores: number): boolean {
  const count = (kind: Kind) => [file, ...running].filter((it) => it.kind === kind).length;
  const places = count("lab") + 2 * count("heavy");
  return file.kind === "plain"
    ? count("plain") <= Math.max(1, cores - places)
    : places <= cores + 2 && count("heavy") <= Math.ceil(cores / 2);
}

/** Runs each file as soon as it fits, and starts no more once `signal` is aborted. */
export async function runSideBySide(
  files: TestFile[],
  cores: number,
  signal: AbortSignal,
  run: (file: TestFile) => Promise<void>,
): Promise<void> {
  const waiting = new Set(files);
  const running = new Map<TestFile, Promise<void>>();
  while (true) {
    for (const file of waiting) {
      if (signal.aborted || !fitsBeside(file, [...running.keys()], cores)) continue;
      waiting.delete(file);
      running.set(file, run(file).finally(() => running.delete(file)));
    }
    if (running.size === 0) return;
    await Promise.race(running.values());
  }
}
