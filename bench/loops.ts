// `deno task loops [RUNS] [PART…]`: the long check of loop freedom. It exits 1 at the first
// violation. Each job has a process of its own, and as many run at once as there are cores.
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { OPTION_VARIANTS } from "../src/sim/chaos.ts";
import type { Bound } from "../src/sim/search.ts";
import type { Job } from "./loops_job.ts";
import { printTable } from "./report.ts";

const JOB = fileURLToPath(import.meta.resolve("./loops_job.ts"));
const SEEDS_A_JOB = 100;
/** The search keeps every state of a level. */
const HEAP = "--v8-flags=--max-old-space-size=12000";

const BOUNDS: Bound[] = [
  { nodes: 3, depth: 7, packets: 1, faults: 2 },
  { nodes: 3, depth: 6, packets: 2, faults: 2 },
  { nodes: 3, depth: 5, packets: 1, faults: 2, isWarm: true },
  { nodes: 4, depth: 7, packets: 1, faults: 1 },
  { nodes: 4, depth: 4, packets: 1, faults: 1, isWarm: true },
  ...OPTION_VARIANTS.map((options) => (
    { nodes: 3, depth: 5, packets: 1, faults: 1, isWarm: true, options }
  )),
];

const PARTS = ["search", "routes", "groups", "qos"] as const;
const isCount = (text: string) => /^[1-9]\d*$/.test(text);
const runs = Number(Deno.args.find(isCount) ?? 2000);
const names = Deno.args.filter((it) => !isCount(it));
const unknown = names.find((name) => !PARTS.some((part) => part === name));
if (unknown !== undefined) {
  console.error(`error: There is no part named ${unknown}`);
  console.error(`Give a number of random runs, and any of: ${PARTS.join(", ")}.`);
  Deno.exit(1);
}

function jobsOf(part: Job["part"]): Job[] {
  if (part === "search") return BOUNDS.map((bound) => ({ part, bound }));
  return Array.from({ length: Math.ceil(runs / SEEDS_A_JOB) }, (_, index) => (
    { part, first: index * SEEDS_A_JOB + 1, last: Math.min(runs, (index + 1) * SEEDS_A_JOB) }
  ));
}

const waiting = PARTS.filter((part) => names.length === 0 || names.includes(part))
  .flatMap(jobsOf).values();
const seconds = new Map<string, number>();
const failure = new AbortController();

await Promise.all(Array.from({ length: availableParallelism() }, async () => {
  for (const job of waiting) {
    const start = performance.now();
    const { success, code } = await new Deno.Command(Deno.execPath(), {
      args: ["run", "-A", HEAP, JOB, JSON.stringify(job)],
      signal: failure.signal,
    }).spawn().status;
    if (failure.signal.aborted) return;
    if (!success) {
      console.error(`error: ${JSON.stringify(job)} ended with ${code}`);
      return failure.abort();
    }
    seconds.set(job.part, (seconds.get(job.part) ?? 0) + (performance.now() - start) / 1000);
  }
}));
if (failure.signal.aborted) Deno.exit(1);
printTable([
  ["part", "seconds, summed over jobs"],
  ...seconds.entries().map(([part, time]) => [part, Math.round(time)]),
]);
console.log("No loop, and no breach of the invariant.");
