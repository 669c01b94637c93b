// One run of a scenario: nodes that move, a radio between them, and traffic.
import type { DriverFigures } from "../aodv/link/figures.ts";
import { EXTENSIONS_BY_NAME } from "../extensions/mod.ts";
import type { Violation, Workload, World } from "../extensions/simulated.ts";
import { type IpPacket, PROTOCOL } from "../ip/packet.ts";
import { checkEvent } from "./invariant.ts";
import { Network } from "./network.ts";
import { type Datagram, meshAddress, type NodeEvent, numberOf, type SimNode } from "./node.ts";
import { Radio } from "./radio.ts";
import { LOWEST_RATE } from "./radio_link.ts";
import type { Scenario } from "./scenario.ts";
import { Topology } from "./topology.ts";
import { numberIn, Traffic, udpPacket } from "./traffic.ts";

/** After the last packet is sent, time for the longest discovery to end. */
const DRAIN = 15_000;
/** Milliseconds between reports of progress. A large mesh takes seconds to simulate one. */
const STEP = 20;

export class Simulation extends Network {
  readonly topology: Topology;
  readonly radio: Radio;
  readonly traffic: Traffic;
  /** What each extension runs beside the flows. */
  readonly workloads: Workload<object>[] = [];
  readonly violations: Violation[] = [];
  readonly control = { packets: 0, bytes: 0, found: 0, failed: 0 };
  /** Hears each event too. */
  observer: ((node: SimNode, event: NodeEvent) => void) | undefined;

  constructor(readonly scenario: Scenario) {
    super(scenario.seed);
    const { area, speed, pause, radio, seed, aodv: parameters, forwarding } = scenario;
    this.topology = new Topology(this.clock, { ...area, speed, pause }, { ...scenario, ...radio });
    this.radio = new Radio(
      this.clock,
      this.topology,
      radio.ratesByDistance ? { ...radio, unicastRate: LOWEST_RATE } : radio,
      seed,
      (node, datagram) => this.node(node).receive(this.now, datagram),
    );
    const linkRate = Math.round(1000 * radio.unicastRate);
    while (this.nodes.length < scenario.nodes) this.add({ parameters, forwarding, linkRate });
    this.traffic = new Traffic(this, this.topology, scenario);
    for (const [name, { simulation }] of EXTENSIONS_BY_NAME) {
      if (simulation) this.workloads.push(simulation.start(this.#worldOf(name), scenario));
    }
  }

  /** `progress` is told, again and again, what share is done. */
  run(progress?: (share: number) => void): this {
    const end = this.scenario.duration + DRAIN;
    for (let time = 0; time < end;) {
      this.runUntil(time = Math.min(time + STEP, end));
      progress?.(time / end);
    }
    return this;
  }

  transmit(datagram: Datagram): void {
    if (datagram.isControl) {
      this.control.packets++;
      this.control.bytes += datagram.bytes.length;
    }
    this.radio.send(datagram);
  }

  driverFigures(from: number, to: number): DriverFigures | undefined {
    return this.radio.figures(from, to);
  }

  override deliver(node: SimNode, packet: IpPacket): void {
    if (packet.protocol !== PROTOCOL.udp) return;
    const number = numberIn(packet);
    const isTaken = this.workloads.some((it) => it.arrived?.(node.number, packet, number));
    if (!isTaken) this.traffic.arrived(packet, number);
  }

  override report(node: SimNode, event: NodeEvent): void {
    const violation = checkEvent(this, node.number, event);
    if (violation) this.violations.push(violation);
    if (event.type === "discovery" && event.state !== "searching") this.control[event.state]++;
    for (const workload of this.workloads) workload.reported?.(event);
    this.observer?.(node, event);
  }

  #worldOf(extension: string): World<unknown> {
    return {
      clock: this.clock,
      flows: this.traffic.flows,
      addressOf: meshAddress,
      nodeWith: numberOf,
      reachableFrom: (node) => this.topology.outwardFrom(node),
      act: (node, action) => this.node(node).act(this.now, (all) => action(all[extension])),
      send: (from, to, number) =>
        this.node(from).send(this.now, udpPacket(from, to, number, this.scenario.size)),
    };
  }
}
