// Exhaustive search over the orders of events in a small network. Any datagram may reach any node
// at any later time, or never, so every topology and every pattern of loss is among the orders.
import type { Parameters } from "../aodv/parameters.ts";
import { DEFAULT_AODV, messageName } from "../extensions/mod.ts";
import type { Violation } from "../extensions/simulated.ts";
import { decodePacket } from "../rfc5444/decode.ts";
import { checkFrom } from "./invariant.ts";
import { type Input, Inputs, LocalState } from "./local_state.ts";

export interface Bound {
  readonly nodes: number;
  /** Events after the start. */
  readonly depth: number;
  /** How many of them may be new packets from applications. */
  readonly packets: number;
  /** How many may be faults: a break, expiry, a restart, or a datagram heard a second time. */
  readonly faults: number;
  /** Start with a working route along the chain from node 1 to the last, and not from nothing. */
  readonly isWarm?: boolean;
  readonly options?: Partial<Parameters>;
}

export interface Outcome {
  readonly states: number;
  readonly violation?: Violation;
  /** The shortest way to the violation. */
  readonly trace?: string[];
}

interface State {
  readonly nodes: readonly LocalState[];
  readonly packets: number;
  readonly faults: number;
  readonly before?: State;
}

/** Stops at the first violation of one of these kinds. */
export function search(bound: Bound, kinds = ["order", "loop"]): Outcome {
  const inputs = new Inputs();
  const parameters = { ...DEFAULT_AODV, ...bound.options };
  // The search has no time between events, so there is nothing for a train to measure.
  const options = { parameters, seqNum: 100, usesTrains: false };
  const cold = Array.from(
    { length: bound.nodes },
    (_, index) => new LocalState(index + 1, options, inputs),
  );
  // The last is to an address that nobody has, which every node forwards a RREQ for.
  const sends = [...cold.keys(), cold.length].map((index) =>
    inputs.intern({ kind: "send", to: index + 1 })
  );
  const nodes = bound.isWarm ? warmUp(cold, sends[bound.nodes - 1]) : cold;
  let level: State[] = [{ nodes, packets: 0, faults: 0 }];
  let states = 1;

  for (let depth = 1; depth <= bound.depth; depth++) {
    // Events at different nodes commute, so most orders lead to a state that is already here.
    const seen = new Set<string>();
    const next: State[] = [];
    for (const before of level) {
      for (const state of successors(before, bound, sends)) {
        const key = state.nodes.map(({ id }) => id).join();
        if (seen.has(key)) continue;
        seen.add(key);
        states++;
        const violation = check(state, kinds);
        if (violation) return { states, violation, trace: traceOf(state) };
        if (depth < bound.depth) next.push(state);
      }
    }
    level = next;
  }
  return { states };
}

/** What others have sent that a node could hear. */
function audible(nodes: readonly LocalState[], to: LocalState): LocalState["sent"] {
  return nodes.flatMap((node) => node === to ? [] : node.sent)
    .filter(({ datagram }) => (datagram.to ?? to.number) === to.number);
}

function* successors(before: State, bound: Bound, sends: Input[]): Generator<State> {
  for (const [index, node] of before.nodes.entries()) {
    const others = sends.filter((_, to) => to !== index);
    for (const input of [...audible(before.nodes, node), ...node.possible, ...others]) {
      const isFault = input.kind === "receive"
        ? node.history.includes(input)
        : input.kind !== "send" && input.kind !== "timer";
      const faults = before.faults + Number(isFault);
      const packets = before.packets + Number(input.kind === "send");
      if (faults > bound.faults || packets > bound.packets) continue;
      yield { nodes: before.nodes.with(index, node.after(input)), packets, faults, before };
    }
  }
}

/** Runs one discovery along the chain. What it sent can still be heard by the other nodes. */
function warmUp(cold: LocalState[], send: Input): LocalState[] {
  const nodes = cold.with(0, cold[0].after(send));
  for (let isBusy = true; isBusy;) {
    isBusy = false;
    for (const [index, node] of nodes.entries()) {
      const input = audible(nodes, node).find((it) =>
        Math.abs(it.datagram.from - node.number) === 1 && !node.history.includes(it)
      );
      if (input) [nodes[index], isBusy] = [node.after(input), true];
    }
  }
  return nodes;
}

function check({ nodes, before }: State, kinds: string[]): Violation | undefined {
  const changed = nodes.find((node, index) => node !== before!.nodes[index])!;
  for (const name of changed.table.keys()) {
    const destination = {
      name: () => name,
      entryAt: (number: number) => nodes[number - 1].table.get(name),
      incarnationOf: (number: number) => nodes[number - 1].incarnation,
    };
    for (const { number } of nodes) {
      const violation = checkFrom(number, destination);
      if (violation && kinds.includes(violation.kind)) return violation;
    }
  }
  return undefined;
}

function traceOf({ nodes, before }: State): string[] {
  if (!before) return [];
  const { number, history } = nodes.find((node, index) => node !== before.nodes[index])!;
  return [...traceOf(before), `node ${number}: ${describe(history.at(-1)!)}`];
}

function describe(input: Input): string {
  if (input.kind !== "receive") return Object.entries(input).flat().slice(1).join(" ");
  const { from, isControl, bytes } = input.datagram;
  const names = isControl
    ? decodePacket(bytes).messages.map((it) => messageName(it.type))
    : ["data"];
  return `receive ${names.join(" and ")} from ${from}`;
}
