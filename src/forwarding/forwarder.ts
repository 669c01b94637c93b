// The forwarding plane (§6.4). It reads in the order that a packet travels: from the host or from
// a link, onto a route or into the buffer, and out to the next hop.
import type { RouterHooks } from "../aodv/hooks.ts";
import { BULK_SIZE, type Link } from "../aodv/link/link.ts";
import { detourOf } from "../aodv/link/link_cost.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import { notePrecursor } from "../aodv/options/precursors.ts";
import type { ForwardingPlane } from "../aodv/parts.ts";
import { reportUndeliverable } from "../aodv/rerr.ts";
import type { Route } from "../aodv/route.ts";
import { type Environment, Router, type RouterOptions } from "../aodv/router.ts";
import type { GatewayReply } from "../aodv/uplink_state.ts";
import { type Address, isRoutableUnicast } from "../ip/address.ts";
import { isError } from "../ip/icmp.ts";
import { buildPacket, IpPacket, IPV6, PROTOCOL } from "../ip/packet.ts";
import { network } from "../ip/prefix.ts";
import { KIND } from "../security/frame_kind.ts";
import { Guard } from "../security/guard.ts";
import { KeyedGuard, type Keys } from "../security/keyed_guard.ts";
import { ForwardingCounters } from "./counters.ts";
import { DiscoveryBuffer, type HeldPacket } from "./discovery_buffer.ts";
import { Egress } from "./egress.ts";
import { FLAG, FRAME_HEADER_SIZE, FrameHeader, HISTORY, type Label } from "./frame.ts";
import { GatewayChoice } from "./gateway/gateway_choice.ts";
import { UplinkWatch } from "./gateway/uplink_watch.ts";
import type { ForwardingHooks, PacketPlane } from "./hooks.ts";
import type { HopContext, Output } from "./hop/hop.ts";
import { HostSide } from "./host_side.ts";
import { isForNeighbors, multicastToNeighbors } from "./neighbor_multicast.ts";
import type { ForwardingParameters } from "./parameters.ts";
import { SubnetBroadcasts } from "./subnet_broadcasts.ts";

export interface ForwarderOptions<More> extends RouterOptions<More> {
  readonly forwarding: ForwardingParameters;
  /** Without these, the mesh is open. */
  readonly keys?: Keys;
}

const NO_NEXT_HEADER = 59;

export class Forwarder<More = unknown> implements ForwardingPlane, PacketPlane, HopContext {
  readonly router: Router<More>;
  readonly counters = new ForwardingCounters();
  readonly buffer: DiscoveryBuffer;
  readonly subnetBroadcasts: SubnetBroadcasts;
  readonly gateways: GatewayChoice;
  /** Only at a gateway. */
  readonly uplink: UplinkWatch | undefined;
  /** Takes a packet for this host that is meant for the router itself. False for any other. */
  intercept?: (packet: IpPacket) => boolean;
  readonly #extensions: ForwardingHooks[] = [];
  /** Those with `routeFor`, which are asked for each packet. */
  readonly #routeChoosers: ForwardingHooks[] = [];
  readonly guard: Guard;
  readonly limits: ForwardingParameters;
  readonly #host: HostSide;
  readonly #egress: Egress;
  readonly #stalled = new Set<Neighbor>();
  readonly #header = new FrameHeader();
  readonly #packet = new IpPacket();

  constructor(
    options: ForwarderOptions<More>,
    environment: Omit<Environment, "send">,
    readonly output: Output,
  ) {
    const { forwarding, subnets, keys } = options;
    const send: Environment["send"] = (link, to, packet) =>
      this.guard.sendControl(link, to, packet);
    this.router = new Router(options, { ...environment, send }, this);
    this.guard = keys ? new KeyedGuard(this.router, output, keys) : new Guard(this.router, output);
    this.buffer = new DiscoveryBuffer(forwarding);
    this.limits = forwarding;
    this.#egress = new Egress(
      this.router,
      this,
      ({ packet, history }) => this.#route(packet, history),
      options.usesTrains ?? false,
    );
    this.#host = new HostSide(this.router, this, (packet) => this.#route(packet, 0));
    this.subnetBroadcasts = new SubnetBroadcasts(subnets);
    this.gateways = new GatewayChoice(this.router, (destination) => this.routeFound(destination));
    this.uplink = options.clients.gateway && new UplinkWatch(this.router, options.clients.gateway);
  }

  extend(hooks: RouterHooks & ForwardingHooks): void {
    this.router.extend(hooks);
    this.#extensions.push(hooks);
    if (hooks.routeFor) this.#routeChoosers.push(hooks);
  }

  /** Takes a packet that this host's kernel has routed into the mesh. */
  fromHost(bytes: Uint8Array, start: number, end: number, isChecksumPending: boolean): void {
    const { counters, router: { clients } } = this;
    const packet = this.#packet;
    if (!packet.view(bytes, start, end)) return void counters.droppedMalformedPacket++;
    if (!this.#isUnicast(packet)) return this.#sendToMany(packet);
    if (!this.#host.isSourceOf(packet)) {
      counters.droppedForeignSource++;
      return this.#host.answer("prohibited", packet);
    }
    if (clients.find(bytes, packet.destinationAt, packet.addressSize)) {
      counters.droppedNoRoute++; // A client that the kernel has no better route to.
      return this.#host.answer("unreachable", packet);
    }
    this.uplink?.received(packet);
    counters.packetsSent++;
    counters.bytesSent += packet.length;
    this.#route(packet, isChecksumPending ? FLAG.checksumPending : 0, true);
  }

  /** Takes a datagram from the data port. */
  fromLink(link: Link, source: Address, bytes: Uint8Array, start: number, end: number): void {
    const { counters, router, guard } = this;
    const header = this.#header;
    if (!guard.open(link, source, bytes, start, end)) return;
    start += guard.head;
    end -= guard.tail;
    if (!header.read(bytes, start, end)) return void counters.droppedMalformedFrame++;
    if (header.kind === KIND.train) {
      return this.#receiveTrain(link, source, bytes.subarray(start + FRAME_HEADER_SIZE, end));
    }
    if (header.kind === KIND.missed) {
      return this.#resend(link, source, header, bytes[start + FRAME_HEADER_SIZE]);
    }
    if (header.kind === KIND.multicast) {
      return this.#receiveMulticast(bytes, start + FRAME_HEADER_SIZE, end);
    }
    const extension = header.kind === KIND.unicast ? undefined : this.#extensionFor(header.kind);
    if (header.kind !== KIND.unicast && !extension) return void counters.droppedMalformedFrame++;
    const from = router.neighbors.hear(link, source);
    if (!from) return void router.counters.droppedTableFull++;
    if (header.incarnation === router.incarnation) {
      from.quality.frameReceived(header.trafficClass, header.counter, header.report);
      from.monitor.dataReceived();
    }

    start += FRAME_HEADER_SIZE;
    if (end - start > BULK_SIZE) from.bulkReceivedAt = router.now;
    if (header.flags & (FLAG.more | FLAG.continued)) {
      const whole = this.#egress.hop(from).reassemble(header, bytes.slice(start, end));
      if (!whole) return;
      [bytes, start, end] = [whole, 0, whole.length];
    }
    const packet = this.#packet;
    if (!packet.view(bytes, start, end)) return void counters.droppedMalformedPacket++;
    this.#egress.hop(from).received(header, packet, router.now);
    if (extension) return extension.fromLink?.(packet, header.number, from);
    if (header.prefixLength > packet.addressSize * 8) return void counters.droppedMalformedPacket++;
    if (!this.#isUnicast(packet)) return void counters.droppedNotUnicast++;
    if (!this.#host.isDestinationOf(packet, header.issuer)) {
      return this.#relay(packet, header, from);
    }
    this.uplink?.sent(packet);
    this.gateways.delivered(packet);
    this.#host.deliver(packet, header.flags);
  }

  routeFound(target: Address): void {
    for (const { packet, history } of this.buffer.release(target)) this.#route(packet, history);
  }

  discoveryFailed(target: Address): void {
    for (const { packet } of this.buffer.release(target)) {
      this.counters.droppedNoRoute++;
      // The source of a relayed packet got a RERR, and may have found another way by now.
      if (this.#host.isSourceOf(packet)) this.#host.answer("unreachable", packet);
    }
  }

  gatewayReplied(reply: GatewayReply): void {
    this.gateways.replied(reply);
  }

  routeChanged(): void {
    for (const neighbor of this.#stalled) this.linkStalled(neighbor);
    this.gateways.routeChanged();
  }

  linkStalled(neighbor: Neighbor): void {
    this.#stalled.add(neighbor);
    this.#salvageAll(
      this.#egress.hop(neighbor).recall(this.router.now, (it) => this.#hasBypass(it)),
    );
  }

  linkRestored(neighbor: Neighbor, wasPaused: boolean): void {
    this.#stalled.delete(neighbor);
    if (wasPaused) this.#salvageAll(this.#egress.hop(neighbor).takeUnanswered());
  }

  linkBroken(neighbor: Neighbor, isAnswered: boolean): void {
    this.#stalled.delete(neighbor);
    if (!isAnswered) this.#salvageAll(this.#egress.hop(neighbor).recall(this.router.now));
  }

  measureLink(neighbor: Neighbor, isWanted: () => boolean, done: () => void): void {
    this.#egress.prober(neighbor).measure(isWanted, done);
  }

  /** The link to a neighbour can take packets again. */
  drain(neighbor: Neighbor): void {
    this.#egress.hop(neighbor).drain(this.router.now);
  }

  sendLabelled(packet: IpPacket, to: Neighbor, label: Label): void {
    this.#egress.hop(to).send(packet, label, 0, this.router.now);
  }

  deliverUnchecked(packet: IpPacket): void {
    this.output.deliver(packet, false);
  }

  /** §7.1.2. No packet is at hand to quote, so the error quotes a bare header. */
  metricMismatch(source: Address, destination: Address): void {
    const header = { source, destination, protocol: NO_NEXT_HEADER };
    this.#host.answer("unreachable", buildPacket(header, new Uint8Array(8)));
  }

  deliver(packet: IpPacket): void {
    this.#host.deliver(packet, 0);
  }

  /**
   * A relay follows the route that the frame names, since only routes with the same key are known
   * not to loop. Without that route, it salvages the packet, a few times at most.
   */
  #relay(packet: IpPacket, header: FrameHeader, from: Neighbor): void {
    const { counters, router, router: { routes, now } } = this;
    if (packet.hopLimit <= 1) {
      counters.droppedTtlExpired++;
      return this.#host.answer("timeExceeded", packet);
    }
    packet.decrementHopLimit();
    counters.packetsForwarded++;
    counters.bytesForwarded += packet.length;

    const { bytes, destinationAt: at, addressSize: size } = packet;
    const { prefixLength: length, metricType, issuer } = header;
    const history = header.flags & HISTORY;
    if (issuer !== 0) this.gateways.relayed(packet, issuer);
    // A route that the sender learnt before this router restarted is not one that it has now.
    const isCurrent = header.incarnation === router.incarnation;
    let route = isCurrent ? routes.exact(bytes, at, size, length, metricType, issuer) : undefined;
    if (route?.isValidAt(now)) {
      // A salvaged packet is on its way around a break, to which a detour may still lead.
      if (!(history & FLAG.salvages)) route = detourOf(router, route);
      notePrecursor(router, route, from);
      if (route.nextHop.monitor.isStalled && this.#hasBypass(packet)) {
        return this.#salvage(packet, history);
      }
      return this.#transmit(packet, route, history, false);
    }

    if (route?.stateAt(now) === "unconfirmed") {
      route.nextHop.monitor.probe();
      // It waits for this same route, which is no salvage. An Idle one may have been broken for long.
      if (routes.best(bytes, at, size)?.stateAt(now) !== "active") {
        return this.#hold(packet, history);
      }
    } else {
      const prefix = network({ address: packet.destination(), length });
      reportUndeliverable(router, { prefix, metricType, issuer }, packet.source(), from);
    }
    this.#salvage(packet, history);
  }

  #hasBypass(packet: IpPacket): boolean {
    const best = this.router.routes.best(packet.bytes, packet.destinationAt, packet.addressSize);
    const route = best?.issuer ? this.gateways.presentRoute(packet, best) : best;
    return route?.nextHop.monitor.isStalled === false;
  }

  #salvageAll(held: HeldPacket[]): void {
    for (const { packet, history } of held) this.#salvage(packet, history);
  }

  #salvage(packet: IpPacket, history: number): void {
    if ((history & FLAG.salvages) === FLAG.salvages) return void this.counters.droppedNoRoute++;
    this.counters.packetsSalvaged++;
    this.#route(packet, history + 1);
  }

  #route(packet: IpPacket, history: number, isSource = false): void {
    const route = this.#chosenRoute(packet, history, isSource) ?? this.#bestRoute(packet, isSource);
    if (route === "wait") this.#buffer(packet, history);
    else if (route) this.#transmit(packet, route, history, isSource);
    else this.#hold(packet, history);
  }

  #bestRoute(packet: IpPacket, isSource: boolean): Route | "wait" | undefined {
    const best = this.router.routes.best(packet.bytes, packet.destinationAt, packet.addressSize);
    if (!best?.issuer) {
      const isUnsure = isSource && best?.isOverheard && this.router.now >= best.activeUntil;
      return isUnsure ? undefined : best;
    }
    return this.gateways.routeFor(packet, isSource || this.#host.isSourceOf(packet));
  }

  /** An extension chooses only at the source, and never for a salvaged packet, so none can loop. */
  #chosenRoute(packet: IpPacket, history: number, isSource: boolean): Route | "wait" | undefined {
    if (history & FLAG.salvages || !(isSource || this.#host.isSourceOf(packet))) return undefined;
    for (let index = 0; index < this.#routeChoosers.length; index++) {
      const route = this.#routeChoosers[index].routeFor!(packet);
      if (route) return route;
    }
    return undefined;
  }

  #buffer(packet: IpPacket, history: number): void {
    const held = { packet: packet.copy(), history };
    this.counters.droppedBufferFull += this.buffer.hold(packet.destination(), held);
  }

  #hold(packet: IpPacket, history: number): void {
    const { counters, router: { clients, discoveries } } = this;
    const destination = packet.destination();
    const client = clients.find(packet.source()) ?? clients.own(packet.addressSize);
    if (!client) return void counters.droppedNoRoute++;
    const isOurs = this.#host.isSourceOf(packet);
    if (discoveries.seek(destination, client, !isOurs || isError(packet))) {
      this.#buffer(packet, history);
    } else {
      counters.droppedHoldDown++;
      if (isOurs) this.#host.answer("unreachable", packet);
    }
  }

  #transmit(packet: IpPacket, route: Route, history: number, isSource: boolean): void {
    const hop = this.#egress.hop(route.nextHop);
    // A packet within IPv6's minimum MTU, or without the DF bit, crosses a narrow link in pieces.
    const mtu = Math.max(hop.room, IPV6.minimumMtu);
    if (packet.length > mtu && !packet.mayFragment && !this.#isTcpFromOutside(packet)) {
      this.counters.droppedTooBig++;
      return this.#host.answer("tooBig", packet, mtu);
    }
    this.#egress.send(hop, packet, route, history, isSource);
  }

  /** Its sender may ignore "too big", and the MSS says nothing of a narrow link between the ends. */
  #isTcpFromOutside({ bytes, sourceAt, addressSize, protocol }: IpPacket): boolean {
    return protocol === PROTOCOL.tcp &&
      this.router.coverage.isOutside(bytes, sourceAt, addressSize);
  }

  #isUnicast({ bytes, sourceAt, destinationAt, addressSize }: IpPacket): boolean {
    const { subnetBroadcasts } = this;
    if (
      subnetBroadcasts.includes(bytes, destinationAt, addressSize) ||
      subnetBroadcasts.includes(bytes, sourceAt, addressSize)
    ) return false;
    return isRoutableUnicast(bytes, destinationAt, addressSize) &&
      isRoutableUnicast(bytes, sourceAt, addressSize);
  }

  #receiveTrain(link: Link, source: Address, body: Uint8Array): void {
    const from = this.router.neighbors.hear(link, source);
    if (!from) return void this.router.counters.droppedTableFull++;
    const prober = this.#egress.prober(from);
    if (!prober.receive(this.#header.number, body, this.output.arrivalTime())) {
      this.counters.droppedMalformedFrame++;
    }
  }

  #resend(link: Link, source: Address, header: FrameHeader, count: number): void {
    const to = this.router.neighbors.find(link, source);
    const missed = to ? this.#egress.hop(to).takeMissed(header, count, this.router.now) : [];
    this.counters.packetsResent += missed.length;
    this.#salvageAll(missed);
  }

  #receiveMulticast(bytes: Uint8Array, start: number, end: number): void {
    const packet = this.#packet;
    if (packet.view(bytes, start, end) && isForNeighbors(packet)) this.deliver(packet);
    else this.counters.droppedMalformedPacket++;
  }

  #sendToMany(packet: IpPacket): void {
    if (isForNeighbors(packet) && this.#host.isSourceOf(packet)) {
      return multicastToNeighbors(this, this.router.links, packet);
    }
    if (!this.#extensions.some((it) => it.fromHost?.(packet))) this.counters.droppedNotUnicast++;
  }

  #extensionFor(frameKind: number): ForwardingHooks | undefined {
    return this.#extensions.find((it) => it.frameKind === frameKind);
  }
}
