// `deno task test [--quick] [ARGS]`. Files and folders run side by side, each file in a `deno test`
// of its own. With any flag, one `deno test` gets all the arguments, and so starts sooner.
import { existsSync } from "node:fs";
import { LAB_PACKAGES, prepareHost } from "../src/lab/prepare.ts";
import { findTests, runSideBySide } from "./runner/plan.ts";
import { type Conditions, runDenoTest } from "./runner/process.ts";
import {
  formatCounts,
  formatDetails,
  formatFailures,
  formatLeftOut,
  formatProgress,
  readResult,
  type Result,
} from "./runner/report.ts";

const PACKAGES = {
  ...LAB_PACKAGES,
  tshark: "tshark",
  tcpdump: "tcpdump",
  chromium: "chromium",
  "firefox-esr": "firefox-esr",
  dnsmasq: "dnsmasq-base",
  udhcpc: "udhcpc",
  curl: "curl",
  ethtool: "ethtool",
  faketime: "faketime",
  tmux: "tmux",
  git: "git",
  python3: "python3",
  "ip6tables-legacy": "iptables",
  lintian: "lintian",
  "qemu-aarch64-static": "qemu-user-static",
  iperf: "iperf",
  iperf3: "iperf3",
};

/** A file that takes longer has hung. */
const FILE_MINUTES = 10;

async function runFiles(paths: string[], conditions: Conditions): Promise<Result[]> {
  const { signal } = conditions;
  const files = findTests(paths);
  // Routers in a lab cannot download. A file that does not load fails by itself, later.
  const args = ["cache", "--quiet", "src/main.ts", ...files.map(({ path }) => path)];
  await new Deno.Command(Deno.execPath(), { args }).output();

  const results: Result[] = [];
  await runSideBySide(files, navigator.hardwareConcurrency, signal, async ({ path, kind }) => {
    const start = performance.now();
    const timeout = AbortSignal.timeout(FILE_MINUTES * 60_000);
    const { code, output } = await runDenoTest(["--doc", path], {
      ...conditions,
      signal: AbortSignal.any([signal, timeout]),
      yieldsProcessor: kind === "plain",
    });
    if (signal.aborted) return;
    const remark = timeout.aborted ? `\nKilled after ${FILE_MINUTES} minutes.` : "";
    const result = readResult(path, { code, output: output + remark });
    results.push(result);
    console.log(formatProgress(result, (performance.now() - start) / 1000));
  });
  for (const details of formatDetails(results)) console.log(details);
  return results;
}

async function runAsGiven(args: string[], conditions: Conditions): Promise<Result[]> {
  const ending = await runDenoTest(args, { ...conditions, isShown: true });
  return conditions.signal.aborted ? [] : [readResult("tests", ending)];
}

const isQuick = Deno.args.includes("--quick");
const args = Deno.args.filter((it) => it !== "--quick");
if (!isQuick) await prepareHost(PACKAGES);
Deno.chdir(new URL("..", import.meta.url));

const interruption = new AbortController();
for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
  Deno.addSignalListener(name, () => interruption.abort());
}
const folder = Deno.makeTempDirSync({ prefix: "fieldhop-" });
// Some tests act as another user.
Deno.chmodSync(folder, 0o1777);
const conditions = { isQuick, folder, signal: interruption.signal };
const running = isQuick
  ? runAsGiven(["--parallel", ...args.length > 0 ? args : ["tests"]], conditions)
  : args.every((it) => existsSync(it))
  ? runFiles(args.length > 0 ? args : ["mod.ts", "tests"], conditions)
  : runAsGiven(args, conditions);
const results = await running.finally(() => Deno.remove(folder, { recursive: true }));

console.log(`\nTook ${(performance.now() / 1000).toFixed(0)} s.`);
const failures = formatFailures(results);
for (const line of [...formatLeftOut(results), ...failures]) console.log(line);
if (interruption.signal.aborted) console.log("Interrupted. Only the files that ended are counted.");
else if (results.length === 0) console.log("No test file was found.");
console.log(formatCounts(results));
Deno.exit(interruption.signal.aborted ? 130 : failures.length > 0 || results.length === 0 ? 1 : 0);
