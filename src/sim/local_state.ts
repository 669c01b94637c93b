// One router's state, for the exhaustive search. A router is deterministic, so the inputs it has
// had are its state; each such history is run once, and its outputs and table are remembered.
import { keyOf } from "../ip/bytes.ts";
import { type Entry, entryOf, nameOf } from "./invariant.ts";
import { type Datagram, meshAddress, type NodeOptions, numberOf, SimNode } from "./node.ts";
import { udpPacket } from "./traffic.ts";

export type Input =
  | { kind: "receive"; datagram: Datagram }
  | { kind: "send"; to: number }
  | { kind: "timer" }
  | { kind: "break"; neighbor: number }
  | { kind: "expire" }
  | { kind: "restart"; keepsNumber: boolean };

/** Later timers than this only sweep, and no datagram is taken to be delayed for so long. */
const TIMER_HORIZON = 5_000;

/** Makes equal datagrams and equal inputs the same object. */
export class Inputs {
  readonly #known = new Map<string, Input>();

  intern(input: Input): Input {
    const key = input.kind === "receive"
      ? `${input.datagram.from} ${input.datagram.to} ${keyOf(input.datagram.bytes)}`
      : JSON.stringify(input);
    if (!this.#known.has(key)) this.#known.set(key, input);
    return this.#known.get(key)!;
  }
}

export class LocalState {
  static #count = 0;
  readonly id = LocalState.#count++;
  readonly history: readonly Input[];
  /** All that it has ever sent, as inputs for others. */
  readonly sent: (Input & { kind: "receive" })[] = [];
  readonly table = new Map<string, Entry>();
  readonly incarnation: number;
  /** What can happen to it of its own accord. */
  readonly possible: Input[] = [];
  readonly #next = new Map<Input, LocalState>();

  constructor(
    readonly number: number,
    private readonly options: NodeOptions & { seqNum: number },
    private readonly inputs: Inputs,
    history: readonly Input[] = [],
  ) {
    this.history = history;
    const ignore = () => {};
    const node = new SimNode(number, options, {
      transmit: (datagram) => {
        this.sent.push(inputs.intern({ kind: "receive", datagram }) as Input & { kind: "receive" });
      },
      deliver: ignore,
      report: ignore,
      settled: ignore,
      random: () => 0,
    }, options.seqNum);
    for (const input of history) apply(node, input);

    const { router } = node;
    this.incarnation = router.incarnation;
    for (const route of router.routes) {
      this.table.set(nameOf(route), entryOf(router, route, router.now));
    }
    const nextHops = [...router.neighbors].filter(({ routes }) => routes.size > 0);
    const possible: Input[] = nextHops.map((it) => ({
      kind: "break",
      neighbor: numberOf(it.address),
    }));
    if (nextHops.length > 0) possible.push({ kind: "expire" });
    if (router.nextWakeup < TIMER_HORIZON) possible.push({ kind: "timer" });
    if (history.length > 0) {
      possible.push({ kind: "restart", keepsNumber: true }, {
        kind: "restart",
        keepsNumber: false,
      });
    }
    this.possible = possible.map((input) => inputs.intern(input));
  }

  after(input: Input): LocalState {
    let next = this.#next.get(input);
    if (!next) {
      next = new LocalState(this.number, this.options, this.inputs, [...this.history, input]);
      this.#next.set(input, next);
    }
    return next;
  }
}

/** Each router has a clock of its own, which moves only when its next timer is made to fire. */
function apply(node: SimNode, input: Input): void {
  const { router, router: { now } } = node;
  switch (input.kind) {
    case "receive":
      return node.receive(now, input.datagram);
    case "send":
      return node.send(now, udpPacket(node.number, meshAddress(input.to), 0));
    case "timer":
      return node.advance(router.nextWakeup);
    case "restart":
      return node.restart(now, input.keepsNumber ? router.seqNum.current : 0);
    case "expire":
      for (const route of router.routes) router.routes.invalidate(route);
      break;
    case "break":
      for (const neighbor of router.neighbors) {
        if (numberOf(neighbor.address) === input.neighbor) router.neighbors.lose(neighbor);
      }
  }
  node.advance(now);
}
