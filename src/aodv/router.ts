// An AODVv2 router (draft-perkins-manet-aodvv2-03). It has no sockets and no clock of its own:
// packets and the time go in, and packets and the time to wake come out.
import { Sweeper } from "../base/sweeper.ts";
import { Clock } from "../base/timers.ts";
import type { Address } from "../ip/address.ts";
import type { Prefix } from "../ip/prefix.ts";
import { type DecodedPacket, decodePacket, MalformedError } from "../rfc5444/decode.ts";
import { findTlv, type Message } from "../rfc5444/types.ts";
import type { DriverFigures } from "./link/figures.ts";
import { ControlCounters } from "./counters.ts";
import { Coverage } from "./coverage.ts";
import { Discoveries } from "./discovery.ts";
import { withFlags } from "./emit.ts";
import type { Arrival, ProtocolEvent } from "./events.ts";
import { AirBudget } from "./flood/budget.ts";
import { parseReach } from "./flood/reach.ts";
import type { Anycast, MessageHandler, RouterHooks } from "./hooks.ts";
import { type Link, USUAL_MTU } from "./link/link.ts";
import { holdRreq, LINK_QUALITY } from "./link/link_cost.ts";
import { floodHold } from "./link/tunnel_link.ts";
import type { AodvMessage } from "./messages.ts";
import { HOP_COUNT, MetricTypes } from "./metrics.ts";
import { MulticastMessageSet } from "./multicast_message_set.ts";
import { type Neighbor, NeighborSet } from "./neighbor_set.ts";
import { DIRECTORY_CONTENT, MESSAGE, MESSAGE_TLV, PACKET_TLV } from "./numbers.ts";
import { startHellos } from "./options/hello.ts";
import type { Parameters } from "./parameters.ts";
import { parseMessage, uintTlv } from "./parse.ts";
import type { Basics, ForwardingPlane, Parts } from "./parts.ts";
import { PayloadFlooding } from "./flood/payload_flooding.ts";
import { receiveRerr, reportBroken, reportDeparture } from "./rerr.ts";
import { RouteErrorSet } from "./rerr_set.ts";
import type { Route } from "./route.ts";
import { LocalRouteSet } from "./route_set.ts";
import { seekBypasses } from "./route_upkeep.ts";
import type { RouterClientSet } from "./router_clients.ts";
import { receiveRrep } from "./rrep.ts";
import { receiveRreq } from "./rreq.ts";
import { OwnSeqNum, UNKNOWN } from "./seq_num.ts";
import { receiveSeqNumHint } from "./seq_num_hint.ts";
import { type SendPacket, Transmitter } from "./transmitter.ts";

export interface Environment {
  readonly send: SendPacket;
  /** Uniform in [0, 1). */
  random(): number;
  report(event: ProtocolEvent): void;
  /** Undefined where neither the driver nor a setting says. */
  driverFigures?(neighbor: Neighbor): DriverFigures | undefined;
}

/** `More` stands for the extensions' parameters. */
export interface RouterOptions<More = unknown> {
  readonly parameters: Parameters & More;
  readonly clients: RouterClientSet;
  /** The prefixes on the TUN device, and the others that the user has said lie in the mesh. */
  readonly subnets: readonly Prefix[];
  readonly routed?: readonly Prefix[];
  /** A number no lower than any this router has used, or 0 if it has none stored. */
  readonly seqNum: number;
  /** From 1 to 65,535, and different at each start. */
  readonly incarnation: number;
  readonly now: number;
  /** Whether arrivals can be timed, so that links can be measured by trains of frames. */
  readonly usesTrains?: boolean;
}

export class Router<More = unknown> implements Basics<More>, Parts {
  readonly parameters: Parameters & More;
  readonly clock: Clock;
  readonly sweeper: Sweeper;
  readonly counters = new ControlCounters();
  readonly links = new Set<Link>();
  readonly clients: RouterClientSet;
  readonly neighbors: NeighborSet;
  readonly seqNum: OwnSeqNum;
  readonly routes: LocalRouteSet;
  readonly multicastMessages: MulticastMessageSet;
  readonly routeErrors: RouteErrorSet;
  readonly metrics: MetricTypes;
  readonly coverage: Coverage;
  readonly budget: AirBudget;
  readonly transmitter: Transmitter;
  readonly discoveries: Discoveries;
  readonly flooding: PayloadFlooding;
  anycast: Anycast | undefined;
  incarnation: number;
  /** By message type. Other protocols share the port, and their messages are passed over. */
  readonly handlers = new Map<number, MessageHandler<unknown>>();
  readonly #extensions: RouterHooks[] = [];

  constructor(
    options: RouterOptions<More>,
    private readonly environment: Environment,
    readonly forwarding: ForwardingPlane,
  ) {
    const { parameters, seqNum, now } = options;
    const mustWait = seqNum === UNKNOWN && parameters.waitAfterSeqnumLoss;
    const silentUntil = mustWait ? now + parameters.maxSeqnumLifetime : now;
    this.parameters = parameters;
    this.clock = new Clock(now);
    this.sweeper = new Sweeper(this.clock);
    this.incarnation = options.incarnation;
    this.clients = options.clients;
    this.neighbors = new NeighborSet(this, {
      linkStalled: (neighbor) => {
        seekBypasses(this, neighbor);
        forwarding.linkStalled(neighbor);
      },
      linkFailing: (neighbor) => this.#takeFromExtensions(neighbor),
      linkRestored: (neighbor, wasPaused) => forwarding.linkRestored(neighbor, wasPaused),
      linkLost: (neighbor) => this.#linkLost(neighbor),
    });
    this.seqNum = new OwnSeqNum(seqNum, this.clock, silentUntil);
    this.routes = new LocalRouteSet(this, {
      routeChanged: (route) => this.#routeChanged(route),
      reincarnate: () => this.reincarnate(),
    });
    this.multicastMessages = new MulticastMessageSet(this);
    this.routeErrors = new RouteErrorSet(this);
    this.metrics = new MetricTypes(
      parameters.linkQuality ? [HOP_COUNT, LINK_QUALITY] : [HOP_COUNT],
    );
    this.coverage = new Coverage(options.subnets, options.routed);
    this.budget = new AirBudget(this);
    this.transmitter = new Transmitter(this, environment.send, options.usesTrains ?? false);
    this.discoveries = new Discoveries(this);
    this.flooding = new PayloadFlooding(this, (...payload) => this.#payloadReceived(...payload));
    this.#handle<AodvMessage>({
      types: MESSAGE,
      parse: (wire) => parseMessage(wire, this.anycast),
      receive: (message, from) => this.#receive(message, from),
    });
    startHellos(this);
  }

  get now(): number {
    return this.clock.now;
  }

  /** Set before anything is handed in. */
  set now(now: number) {
    this.clock.now = now;
  }

  /** When `advance` must next be called. Infinity while the router is at rest. */
  get nextWakeup(): number {
    return Math.min(this.clock.nextDue, this.transmitter.nextDue);
  }

  extend(hooks: RouterHooks): void {
    this.#extensions.push(hooks);
    if (hooks.messages) this.#handle(hooks.messages);
    if (hooks.metric) this.metrics.reserve(hooks.metric);
    this.anycast ??= hooks.anycast;
  }

  /** Runs the timers that are due, and sends what is waiting. */
  advance(): void {
    this.clock.runDue();
    this.transmitter.flush();
  }

  /** Decodes the messages that it has handlers for. A malformed packet has none, and one discarded. */
  decode(bytes: Uint8Array): DecodedPacket {
    try {
      return decodePacket(bytes, (type) => this.handlers.has(type));
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      return { tlvs: [], messages: [], discarded: [error.message] };
    }
  }

  /** Takes a packet from port 269. It is never changed, so many routers may share one. */
  receivePacket(link: Link, source: Address, packet: DecodedPacket): void {
    this.counters.droppedMalformedControl += packet.discarded.length;
    if (packet.messages.length === 0) return;
    const from = this.neighbors.hear(link, source);
    if (!from) return void this.counters.droppedTableFull++;
    const incarnation = uintTlv(packet.tlvs, PACKET_TLV.incarnation, 2);
    if (incarnation) this.neighbors.noteIncarnation(from, incarnation);
    from.mtu = uintTlv(packet.tlvs, PACKET_TLV.linkMtu, 2) ?? USUAL_MTU;
    // A tunnel measures its own path, and is up only while that works both ways.
    from.answersTrains = !link.tunnel &&
      findTlv(packet.tlvs, PACKET_TLV.answersTrains) !== undefined;
    if (link.tunnel) this.neighbors.confirm(from);
    const reach = findTlv(packet.tlvs, PACKET_TLV.reach);
    if (reach) from.reach = parseReach(reach.value);
    for (const message of packet.messages) {
      this.#dispatch(link.tunnel ? markedAsTunnelled(message) : message, from);
    }
  }

  removeLink(link: Link): void {
    this.links.delete(link);
    this.neighbors.removeAllOn(link);
  }

  /** Tells the neighbours to route elsewhere. */
  depart(): void {
    reportDeparture(this);
    for (const extension of this.#extensions) extension.depart?.();
  }

  /** Voids every route that others have through this router, as a restart does. */
  reincarnate(): void {
    this.transmitter.releaseHeld();
    this.incarnation = this.incarnation % 0xffff + 1;
  }

  random(): number {
    return this.environment.random();
  }

  report(event: ProtocolEvent): void {
    this.environment.report(event);
  }

  driverFigures(neighbor: Neighbor): DriverFigures | undefined {
    return this.environment.driverFigures?.(neighbor);
  }

  #handle<Parsed>(handler: MessageHandler<Parsed>): void {
    for (const type of Object.values(handler.types)) {
      if (this.handlers.has(type)) throw new Error(`Message type ${type} is taken`);
      this.handlers.set(type, handler);
    }
  }

  #dispatch(wire: Message, from: Neighbor): void {
    const handler = this.handlers.get(wire.type);
    const message = handler?.parse(wire);
    if (!handler || !message) return void this.counters.droppedInvalidMessage++;
    this.counters.messagesReceived++;
    this.report({ type: "received", message: wire, neighbor: from });
    handler.receive(message, from);
  }

  /** A flood that comes by a tunnel gives way to its copy by the valley's own links. */
  #receive(message: AodvMessage, from: Neighbor): void {
    const { tunnel } = from.link;
    const isFlood = message.kind === "rreq" || (message.kind === "broadcast" && !message.asker);
    if (!tunnel || !isFlood) return this.#process(message, from);
    holdRreq(this, from, floodHold(tunnel), () => this.#process(message, from));
  }

  #process(message: AodvMessage, from: Neighbor): void {
    switch (message.kind) {
      case "rreq":
        return receiveRreq(this, message, from);
      case "rrep":
        return receiveRrep(this, message, from);
      case "rrep_ack":
        return from.monitor.receiveAck(message);
      case "rerr":
        return receiveRerr(this, message, from);
      case "seq_num_hint":
        return receiveSeqNumHint(this, message);
      case "broadcast":
        return this.flooding.receive(message, from);
    }
  }

  #linkLost(neighbor: Neighbor): void {
    reportBroken(this, [...neighbor.routes]);
    this.#takeFromExtensions(neighbor);
  }

  /** They have no bypass, and repair in their own way, so they do not wait out a pause. */
  #takeFromExtensions(neighbor: Neighbor): void {
    reportBroken(this, [...neighbor.routes].filter(({ isReserved }) => isReserved));
    for (const extension of this.#extensions) extension.linkLost?.(neighbor);
  }

  #routeChanged(route: Route): void {
    if (route.isValidAt(this.now)) this.forwarding.routeChanged();
    if (!route.isReserved) return this.discoveries.routeChanged(route);
    this.#extensions.find(({ metric }) => metric?.type === route.metricType)?.routeChanged?.(route);
  }

  #payloadReceived(content: number, payload: Uint8Array, arrival: Arrival): void {
    if (content === DIRECTORY_CONTENT) {
      return this.report({ type: "directory", payload, ...arrival });
    }
    for (const extension of this.#extensions) {
      extension.payloadReceived?.(content, payload, arrival);
    }
  }
}

/** A RREQ or RREP that comes out of a tunnel says so from there on. Every release passes that on. */
function markedAsTunnelled(message: Message): Message {
  const isRouteMessage = message.type === MESSAGE.rreq || message.type === MESSAGE.rrep;
  return isRouteMessage ? withFlags(message, MESSAGE_TLV.tunnelled) : message;
}
