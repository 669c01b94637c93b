// Keeps a flow in order when it moves to another next hop. A radio has a queue for each station,
// so packets on the new path would overtake those for the old link. They wait until those have left.
import { LINK_QUALITY } from "../aodv/link/link_cost.ts";
import { HOP_COUNT } from "../aodv/metrics.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import type { Uses } from "../aodv/parts.ts";
import type { Route } from "../aodv/route.ts";
import type { IpPacket } from "../ip/packet.ts";
import type { RoutedPacket } from "./discovery_buffer.ts";
import type { Hop } from "./hop/hop.ts";
import type { LinkSurvey } from "./hop/link_survey.ts";

/** Milliseconds between the questions to the old next hop, since a full queue drops some. */
const ASK_INTERVAL = 30;
const MAX_HELD = 1_000;

export class Handovers {
  readonly #held = new Map<Route, RoutedPacket[]>();

  constructor(
    private readonly router: Uses<"routes">,
    private readonly hopTo: (neighbor: Neighbor) => Hop,
    private readonly survey: LinkSurvey,
    private readonly release: (held: RoutedPacket) => void,
  ) {}

  /** Called for each packet that is about to go into a link. If true, it is released later. */
  holds(packet: IpPacket, route: Route, history: number): boolean {
    if (route.sentTo !== route.nextHop) this.#begin(route);
    const held = this.#held.size > 0 ? this.#held.get(route) : undefined;
    if (!held) return false;
    if (held.push({ packet: packet.copy(), route, history }) >= MAX_HELD) this.#end(route, held);
    return true;
  }

  #begin(route: Route): void {
    const { clock } = this.router;
    const previous = this.#previousOf(route);
    const old = previous.sentTo;
    route.sentTo = route.nextHop;
    if (!old || old === route.nextHop || route.isReserved || this.#held.has(route)) return;
    const hop = this.hopTo(old);
    const { clearAt } = hop;
    const mayOvertake = () => clock.now < clearAt && old.mayWork && !old.monitor.isStalled;
    if (!mayOvertake() || !this.survey.canMeasure(old)) return;

    const queued = hop.takeQueued(clock.now, (it) => it.route === previous);
    const held = queued.map(({ packet, history }) => ({ packet, route, history }));
    this.#held.set(route, held);
    const end = () => this.#end(route, held);
    const ask = () => {
      if (this.#held.get(route) !== held || !mayOvertake()) return end();
      this.survey.proberOf(hop).flush(end);
      clock.at(Math.min(clearAt, clock.now + ASK_INTERVAL), ask);
    };
    ask();
  }

  /** The route that the flow took until now. One by link quality takes over from hop count. */
  #previousOf(route: Route): Route {
    const { prefix, metricType, issuer, sentTo } = route;
    if (sentTo || metricType !== LINK_QUALITY.type) return route;
    const byHops = this.router.routes.find({ prefix, metricType: HOP_COUNT.type, issuer });
    return byHops?.stateAt(this.router.now) === "active" ? byHops : route;
  }

  #end(route: Route, held: RoutedPacket[]): void {
    if (this.#held.get(route) !== held) return;
    this.#held.delete(route);
    for (const it of held) this.release(it);
  }
}
