// What the nodes' views of their links come to, taken together.
import type { LinkFigures } from "../control/link_grade.ts";
import type { Topology } from "../control/topology.ts";
import { fingerprintOf } from "./keys.ts";
import type { Figures, View } from "./messages.ts";

export interface Answer {
  readonly view: View;
  readonly hops: number;
  /** When it came. */
  readonly time: number;
}

/** A neighbour in a view. */
export interface Heard extends LinkFigures {
  readonly address: string;
  readonly delivery: number;
  readonly roundTripMs?: number;
}

export function packFigures({ signalDbm, rateKbps, loss }: LinkFigures): Figures {
  return [signalDbm ?? null, rateKbps ?? null, loss ?? null];
}

export function unpackFigures([signal, rate, loss]: Figures): LinkFigures {
  return { signalDbm: signal ?? undefined, rateKbps: rate ?? undefined, loss: loss ?? undefined };
}

/** An older release gives only a delivery, in which 1 may mean that nothing was measured. */
export function neighborsIn({ hears, figures }: View): Heard[] {
  return hears.map(([address, delivery, roundTripMs], index) => ({
    address,
    delivery,
    roundTripMs: roundTripMs ?? undefined,
    ...unpackFigures(
      figures?.[index] ?? [null, null, delivery < 1 ? Number((1 - delivery).toFixed(2)) : null],
    ),
  }));
}

/** A view lists neighbours by link address. Each neighbour's own view says whose address it is. */
export function ownersAmong(answers: readonly Pick<Answer, "view">[]): Map<string, string> {
  return new Map(answers.flatMap(({ view: { at, key } }) => {
    const owner = fingerprintOf(key);
    return at.map((address) => [address, owner]);
  }));
}

export function topologyOf(answers: Answer[]): Topology {
  const owners = ownersAmong(answers);
  const topology: Topology = { nodes: [], links: [] };
  for (const { view, view: { name, addresses, key, routes }, hops } of answers) {
    const to = fingerprintOf(key);
    topology.nodes.push({
      name,
      fingerprint: to,
      addresses,
      hops,
      routes: routes.filter(([, nextHop]) => owners.has(nextHop))
        .map(([destination, nextHop]) => ({ destination, via: owners.get(nextHop)! })),
    });
    // A neighbour on IPv4 and IPv6 is listed twice. Take the lower delivery, as an unmeasured link
    // reports 1.
    for (const [from, entries] of Map.groupBy(neighborsIn(view), (it) => owners.get(it.address))) {
      const heard = entries.reduce((a, b) => b.delivery < a.delivery ? b : a);
      if (from) topology.links.push({ from, to, ...heard });
    }
  }
  return topology;
}
