// The simulator's figures.
import type { Parameters } from "../src/aodv/parameters.ts";
import { OPTION_VARIANTS } from "../src/sim/chaos.ts";
import { type Results, resultsOf } from "../src/sim/results.ts";
import { DEFAULT_RADIO, DEFAULT_SCENARIO, type Scenario } from "../src/sim/scenario.ts";
import { Simulation } from "../src/sim/simulation.ts";
import { median, percent, printTable } from "./report.ts";

type Run = Results & { seconds: number };

function simulate(changes: Partial<Scenario>): Run {
  const simulation = new Simulation({ ...DEFAULT_SCENARIO, ...changes });
  const start = performance.now();
  simulation.run();
  return { seconds: (performance.now() - start) / 1000, ...resultsOf(simulation) };
}

const seeds = (count: number) => Array.from({ length: count }, (_, index) => index + 1);
const total = (runs: Run[], of: (run: Run) => number) =>
  runs.reduce((sum, run) => sum + of(run), 0);
const delivery = (runs: Run[]) =>
  percent(total(runs, (run) => run.delivered), total(runs, (run) => run.deliverable), 2);

export function mobile(): void {
  const runs = seeds(10).map((seed) => simulate({ seed }));
  const row = (name: string | number, of: Run[]) => [
    name,
    delivery(of),
    total(of, (run) => run.loops),
    median(of.map((run) => run.delayMs.p95)).toFixed(0),
    median(of.map((run) => run.pathStretch)).toFixed(2),
    (median(of.map((run) => run.controlBytes)) / 50 / 900).toFixed(0),
    Math.max(...of.map((run) => run.seconds)).toFixed(1),
  ];
  printTable([
    ["seed", "delivered", "loops", "p95 ms", "stretch", "control B/s a node", "slowest run, s"],
    ...runs.map((run, index) => row(index + 1, [run])),
    row("all", runs),
  ]);
}

/** The mobile scenario, shortened, on a radio with loss and one-way links; one option at a time. */
export function options(): void {
  const radio = { ...DEFAULT_RADIO, loss: 0.05, asymmetry: 0.1 };
  const variants: Partial<Parameters>[] = [
    {},
    ...OPTION_VARIANTS.map((it) => it.helloInterval ? { helloInterval: 1000 } : it),
    { expandingRing: true, intermediateRrep: true },
    { rreqWaitTime: 2000, discoveryAttemptsMax: 3, rrepAckSentTimeout: 1000, rerrTimeout: 3000 },
  ];
  printTable([
    ["change from the defaults", "delivered", "mean ms", "stretch", "control B/s a node", "loops"],
    ...variants.map((variant) => {
      const aodv = { ...DEFAULT_SCENARIO.aodv, ...variant };
      const runs = seeds(3).map((seed) => simulate({ seed, duration: 150_000, radio, aodv }));
      const mean = (of: (run: Run) => number) => total(runs, of) / runs.length;
      return [
        Object.entries(variant).map((entry) => entry.join("=")).join(" ") || "none",
        delivery(runs),
        mean((run) => run.delayMs.mean).toFixed(0),
        mean((run) => run.pathStretch).toFixed(2),
        (mean((run) => run.controlBytes) / 50 / 150).toFixed(0),
        total(runs, (run) => run.loops),
      ];
    }),
  ]);
}

/** Squares of one density. Twenty slow flows each join nodes at most eight hops apart. */
export function scale(): void {
  const run = (nodes: number) => {
    const side = Math.sqrt(nodes * 15_000);
    const area = { width: side, height: side };
    return simulate({ nodes, area, speed: 1, rate: 0.5, reach: 8, duration: 60_000 });
  };
  run(1000); // So that the first row does not pay for compiling.
  printTable([
    [
      "nodes",
      "delivered",
      "events",
      "µs an event",
      "µs a reception",
      "control B/s a node",
      "routes a node",
      "loops",
    ],
    ...[100, 1000, 10_000].map((nodes) => {
      const it = run(nodes);
      return [
        nodes,
        delivery([it]),
        it.events,
        (1e6 * it.seconds / it.events).toFixed(1),
        // One event hands a broadcast to every router in range, and larger meshes flood more.
        (1e6 * it.seconds / it.radio.receptions).toFixed(1),
        (it.controlBytes / nodes / 60).toFixed(1),
        it.routesPerNode.toFixed(1),
        it.loops,
      ];
    }),
  ]);
}

export function cell(): void {
  const crowd = { area: { width: 100, height: 100 }, speed: 0, flows: 50, stagger: 0 };
  const radio = { ...DEFAULT_RADIO, loss: 0.2 };
  printTable([
    ["flood_suppression", "discoveries found", "failed", "control packets a node", "delivered"],
    ...[DEFAULT_SCENARIO.aodv.floodSuppression, 0].map((floodSuppression) => {
      const aodv = { ...DEFAULT_SCENARIO.aodv, floodSuppression };
      const runs = seeds(10).map((seed) =>
        simulate({ ...crowd, radio, aodv, seed, duration: 10_000 })
      );
      return [
        floodSuppression,
        total(runs, (run) => run.discoveries.found),
        total(runs, (run) => run.discoveries.failed),
        (total(runs, (run) => run.controlPackets) / 500).toFixed(0),
        delivery(runs),
      ];
    }),
  ]);
}
