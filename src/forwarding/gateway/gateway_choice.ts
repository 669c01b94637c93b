// Which gateway a packet for the outside takes. A new connection takes the nearest whose uplink is not
// silent. It then stays there, since another gateway would masquerade it under another address.
import type { Route } from "../../aodv/route.ts";
import { seekGateways, type UpkeepContext } from "../../aodv/route_upkeep.ts";
import type { GatewayReply } from "../../aodv/uplink_state.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";
import type { Address } from "../../ip/address.ts";
import { keyOf, read16 } from "../../ip/bytes.ts";
import { type IpPacket, PROTOCOL } from "../../ip/packet.ts";
import { DNS_PORT } from "../../ip/port.ts";
import { type Connection, Connections } from "./connections.ts";

// Milliseconds.
/** How long a connection's questions go unanswered at a silent gateway before it moves. */
const PATIENCE = { opening: 900, established: 5_000 } as const;
/** A silent gateway gets one new connection in this time, or it could not find that it is back. */
const TRIAL_INTERVAL = 30_000;
/** If nothing comes back through a gateway for this long, the gateways are asked how they are. */
const DOUBT = 4_000;
/** A connection that has lost the route to its gateway seeks it this often, and for this long. */
const STRANDED = { retry: 500, patience: 2_000 } as const;
/** For how long a gateway's word on its uplink holds. */
const MEMORY = 120_000;

const MAX_GATEWAYS = 64;

interface KnownGateway {
  readonly address: Address;
  isSilent: boolean;
  repliedAt: number;
  /** When it last got a new connection though it was silent, or else when it fell silent. */
  triedAt: number;
  isWatched?: boolean;
  /** In the present spell of watching. */
  hasBeenAsked?: boolean;
  hasAnswered?: boolean;
}

/** A gateway answers DNS itself, from a cache or with a failure, so that shows nothing of its uplink. */
function isDns({ bytes, protocol, payloadAt }: IpPacket, isInbound: boolean): boolean {
  return (protocol === PROTOCOL.udp || protocol === PROTOCOL.tcp) &&
    read16(bytes, payloadAt + (isInbound ? 0 : 2)) === DNS_PORT;
}

export class GatewayChoice {
  readonly #connections = new Connections();
  /** By issuer. */
  readonly #gateways: ExpiringMap<number, KnownGateway>;
  /** The destinations of the packets that wait for their gateway. */
  readonly #waiting = new Map<string, Address>();
  #searchedAt = -Infinity;

  /** `release` routes the packets that wait for a destination. */
  constructor(
    private readonly router: UpkeepContext,
    private readonly release: (destination: Address) => void,
  ) {
    this.#gateways = new ExpiringMap(router.clock, MEMORY, MAX_GATEWAYS);
  }

  /** The gateways that have lately told this router that their uplink is silent. */
  get silent(): Address[] {
    return this.silences.map((it) => it.address);
  }

  get silences(): { address: Address; repliedAt: number }[] {
    return [...this.#gateways.values()].filter((it) => it.isSilent);
  }

  /** For a packet to which some gateway has a route. `isOwn` if it is this host's. */
  routeFor(packet: IpPacket, isOwn: boolean): Route | "wait" {
    const { now } = this.router;
    let connection = this.#connections.find(packet, now);
    let route = connection && this.#routeBy(connection.issuer, packet);
    if (connection && !route && this.#mayWait(connection, packet)) return "wait";
    if (connection && route && this.#isStuck(connection)) route = this.#nearest(packet) ?? route;
    if (!route) {
      route = this.#choose(packet, !connection && isOwn && !isDns(packet, false));
      // Short connections end before their route is refreshed, and would miss a new gateway.
      const interval = this.router.parameters.routeRefreshInterval;
      if (isOwn && interval > 0) this.#searchAfter(interval, packet.destination(), route);
    }
    if (connection?.issuer !== route.issuer) {
      connection = this.#connections.add(packet, route.issuer, now);
    }
    connection.strandedSince = Infinity;
    if (isOwn && connection.asks(packet, now)) this.#asked(packet, route);
    return route;
  }

  /** The route by a packet's own gateway, or `best` if it has none yet. Nothing is chosen. */
  presentRoute(packet: IpPacket, best: Route): Route | undefined {
    const connection = this.#connections.find(packet, this.router.now);
    return connection ? this.#routeBy(connection.issuer, packet) : best;
  }

  /** A relay keeps to the gateway that the source chose, if it has to find another way itself. */
  relayed(packet: IpPacket, issuer: number): void {
    const { now } = this.router;
    const connection = this.#connections.find(packet, now);
    if (connection?.issuer !== issuer) this.#connections.add(packet, issuer, now);
  }

  delivered(packet: IpPacket): void {
    const connection = this.#connections.answeredBy(packet, this.router.now);
    const gateway = connection && this.#gateways.get(connection.issuer);
    if (gateway && !isDns(packet, true)) gateway.hasAnswered = true;
  }

  /** A gateway has answered a RREQ of this router's. */
  replied({ issuer, address, isSilent }: GatewayReply): void {
    const { now } = this.router;
    const gateway = this.#gateways.get(issuer) ??
      { address, isSilent: false, triedAt: now, repliedAt: now };
    if (isSilent !== undefined) gateway.repliedAt = now;
    this.#gateways.set(issuer, gateway);
    if (isSilent !== undefined && isSilent !== gateway.isSilent) {
      Object.assign(gateway, { isSilent, triedAt: now });
      this.router.report({ type: "gateway", address, isSilent });
    }
    this.#searchedAt = now;
  }

  routeChanged(): void {
    for (const destination of this.#waiting.values()) this.release(destination);
  }

  #routeBy(issuer: number, { bytes, destinationAt, addressSize }: IpPacket): Route | undefined {
    return this.router.routes.bestBy(issuer, bytes, destinationAt, addressSize);
  }

  #choose(packet: IpPacket, mayTry: boolean): Route {
    const { now, routes } = this.router;
    const triedAt = ({ issuer }: Route) => this.#gateways.get(issuer)!.triedAt;
    // If all are silent, they take turns.
    const route = this.#nearest(packet, mayTry ? TRIAL_INTERVAL : Infinity) ??
      routes.byEachGateway(packet.destination()).reduce((a, b) => triedAt(b) < triedAt(a) ? b : a);
    const gateway = this.#gateways.get(route.issuer);
    if (gateway?.isSilent) gateway.triedAt = now;
    return route;
  }

  /** A silent gateway counts only if it has not been tried for `rest`. */
  #nearest(packet: IpPacket, rest = Infinity): Route | undefined {
    const { now, routes } = this.router;
    let nearest: Route | undefined;
    for (const route of routes.byEachGateway(packet.destination())) {
      const gateway = this.#gateways.get(route.issuer);
      if (gateway?.isSilent && now - gateway.triedAt < rest) continue;
      if (!nearest || route.isPreferredTo(nearest, now)) nearest = route;
    }
    return nearest;
  }

  #isStuck({ issuer, isEstablished, unansweredSince }: Connection): boolean {
    const patience = isEstablished ? PATIENCE.established : PATIENCE.opening;
    return this.router.now - unansweredSince >= patience &&
      this.#gateways.get(issuer)?.isSilent === true;
  }

  #asked(packet: IpPacket, route: Route): void {
    const gateway = this.#gateways.get(route.issuer);
    if (!gateway) return;
    gateway.hasBeenAsked = true;
    if (!gateway.isWatched) this.#watch(gateway, packet.destination(), route);
  }

  /** In spells, for as long as questions go by it. */
  #watch(gateway: KnownGateway, destination: Address, route: Route): void {
    gateway.isWatched = gateway.hasBeenAsked && !gateway.isSilent;
    if (!gateway.isWatched) return;
    gateway.hasBeenAsked = gateway.hasAnswered = false;
    this.router.clock.after(DOUBT, () => {
      if (!gateway.hasAnswered) this.#searchAfter(DOUBT / 4, destination, route);
      this.#watch(gateway, destination, route);
    });
  }

  /** Asks every gateway, unless that was done within the interval. */
  #searchAfter(interval: number, destination: Address, route?: Route): void {
    if (this.router.now - this.#searchedAt < interval) return;
    this.#searchedAt = this.router.now;
    seekGateways(this.router, destination, route);
  }

  #mayWait(connection: Connection, packet: IpPacket): boolean {
    const { now, clock } = this.router;
    connection.strandedSince = Math.min(connection.strandedSince, now);
    const isOver = now - connection.strandedSince >= STRANDED.patience;
    if (!connection.isEstablished || isOver) return false;
    const destination = packet.destination();
    const key = keyOf(destination);
    if (this.#waiting.has(key)) return true;
    this.#waiting.set(key, destination);
    this.#searchAfter(STRANDED.retry / 2, destination);
    clock.after(STRANDED.retry, () => {
      this.#waiting.delete(key);
      this.release(destination);
    });
    return true;
  }
}
