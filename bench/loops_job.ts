// One job of `deno task loops`, given as JSON in the argument. It exits 1 at the first violation.
import { Chaos } from "../src/sim/chaos.ts";
import { type Bound, search } from "../src/sim/search.ts";
import { GroupChaos } from "../tests/support/group_chaos.ts";
import { QosChaos } from "../tests/support/qos_chaos.ts";

const KINDS = { routes: Chaos, groups: GroupChaos, qos: QosChaos };

export type Job =
  | { part: "search"; bound: Bound }
  | { part: keyof typeof KINDS; first: number; last: number };

function fail(...lines: string[]): never {
  console.error(lines.join("\n"));
  Deno.exit(1);
}

const job: Job = JSON.parse(Deno.args[0]);
if (job.part === "search") {
  const { states, violation, trace = [] } = search(job.bound);
  console.log(`${JSON.stringify(job.bound)}: ${states} states`);
  if (violation) fail(...trace, violation.text);
} else {
  let events = 0;
  for (let seed = job.first; seed <= job.last; seed++) {
    const { violations, eventsRun } = new KINDS[job.part](seed).run();
    events += eventsRun;
    if (violations.length > 0) {
      fail(
        `${job.part}, seed ${seed}:`,
        ...violations.map(({ text }) => text),
      );
    }
  }
  console.log(`${job.part}, seeds ${job.first} to ${job.last}: ${events} events`);
}
