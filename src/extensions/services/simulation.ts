// In the simulator: nodes that look for a service at random times, and how near a provider they find.
import { Failure } from "../../base/failure.ts";
import { Random } from "../../base/random.ts";
import type { Basis, Simulated, Workload, World } from "../simulated.ts";
import type { RunningServices } from "./mod.ts";
import type { Service } from "./service.ts";

const SERVICE: Service = { protocol: "tcp", port: 8080 };
const STREAM = 5;

/** How many nodes offer a service, and how often some other node looks for it. */
const defaults = { services: { providers: 0, lookups: 0 } };

type Tables = typeof defaults;

interface Results {
  /** Of the reachable ones: how many found a provider, and how many one of the nearest. */
  lookups?: { asked: number; reachable: number; found: number; nearest: number };
}

export const simulation: Simulated<RunningServices, Tables, Results> = {
  defaults,
  tables: ({ count, section }) => ({
    services: section(defaults.services, {
      providers: count(0, 50_000),
      lookups: count(0, 1_000_000),
    }),
  }),
  check({ nodes, services }) {
    if (services.providers < nodes) return;
    throw new Failure("Every node offers the service", "Give fewer providers than nodes.");
  },
  start,
  summarize({ lookups }) {
    if (!lookups) return [];
    const { found, reachable, nearest } = lookups;
    return [["Lookups", `${found} found of ${reachable} reachable, ${nearest} the nearest`]];
  },
};

/** The providers are the first nodes, whose places are as random as any. */
function start(world: World<RunningServices>, scenario: Tables & Basis): Workload<Results> {
  const { nodes, duration, seed, services: { providers, lookups } } = scenario;
  const counts = { asked: 0, reachable: 0, found: 0, nearest: 0 };
  const random = new Random(seed, STREAM);
  for (let node = 1; node <= providers; node++) {
    world.act(node, ({ own }) => own.add(SERVICE));
  }
  for (let count = 0; count < lookups; count++) {
    const node = providers + 1 + random.below(nodes - providers);
    world.clock.at(random.between(0, duration), () => {
      const hops = new Map([...world.reachableFrom(node)].filter(([it]) => it <= providers));
      const [fewest] = hops.values();
      counts.asked++;
      if (fewest) counts.reachable++;
      world.act(node, ({ location }) =>
        location.locate(SERVICE, undefined, (found) => {
          if (!found || !fewest) return;
          counts.found++;
          if (hops.get(world.nodeWith(found.address)) === fewest) counts.nearest++;
        }));
    });
  }
  return { results: () => counts.asked > 0 ? { lookups: counts } : {} };
}
