// From a route to its next hop. On the way, links are measured, and a packet may be held for a
// moment: an acknowledgement for a later one, a transfer for a pause, and a flow for a handover.
import { detourOf } from "../aodv/link/link_cost.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import type { Route } from "../aodv/route.ts";
import { keepUp, type UpkeepContext } from "../aodv/route_upkeep.ts";
import type { IpPacket } from "../ip/packet.ts";
import { AckThinner } from "./ack_thinner.ts";
import type { HeldPacket, RoutedPacket } from "./discovery_buffer.ts";
import { Handovers } from "./handover.ts";
import { Hop, type HopContext } from "./hop/hop.ts";
import { LinkSurvey } from "./hop/link_survey.ts";
import { TransferPause } from "./transfer_pause.ts";
import { TransferWatch } from "./transfer_watch.ts";

/** Where a held packet goes back to, for a route. */
interface Routing {
  route(held: HeldPacket): void;
  /** The route that it had is gone. */
  salvage(held: HeldPacket): void;
}

export class Egress {
  readonly survey: LinkSurvey;
  readonly #hops = new WeakMap<Neighbor, Hop>();
  readonly #acks: AckThinner;
  readonly #pause: TransferPause;
  readonly #transfers: TransferWatch;
  readonly #handovers: Handovers;

  constructor(
    private readonly router: UpkeepContext,
    private readonly context: HopContext,
    private readonly routing: Routing,
    usesTrains: boolean,
  ) {
    const { counters, limits } = context;
    const hopTo = (neighbor: Neighbor) => this.hop(neighbor);
    const release = (held: RoutedPacket) => this.#release(held);
    this.#acks = new AckThinner(router.clock, limits, routing.route, () => counters.acksThinned++);
    this.#pause = new TransferPause(router, release);
    this.survey = new LinkSurvey(router, hopTo, this.#pause, usesTrains);
    this.#transfers = new TransferWatch(router, this.survey, this.#pause);
    this.#handovers = new Handovers(router, hopTo, this.survey, release);
  }

  hop(neighbor: Neighbor): Hop {
    let hop = this.#hops.get(neighbor);
    if (!hop) this.#hops.set(neighbor, hop = new Hop(neighbor, this.context));
    return hop;
  }

  /** `hop` is that of the route's next hop. */
  send(hop: Hop, packet: IpPacket, route: Route, history: number, isSource: boolean): void {
    const { router } = this;
    this.survey.sending(hop, packet.length);
    this.#transfers.sending(hop, packet, route);
    keepUp(router, route, packet, isSource);
    router.routes.use(route);
    if (isSource && route.nextHop.airtime.isScarce && this.#acks.holds(packet, history)) return;
    if (this.#pause.holds(packet, route, history)) return;
    if (!this.#handovers.holds(packet, route, history)) {
      hop.send(packet, route, history, router.now);
    }
  }

  #release(held: RoutedPacket): void {
    const { router, router: { now } } = this;
    if (!held.route.isValidAt(now)) return this.routing.salvage(held);
    const { packet, history } = held;
    const route = detourOf(router, held.route);
    if (!this.#handovers.holds(packet, route, history)) {
      this.hop(route.nextHop).send(packet, route, history, now);
    }
  }
}
