// Constrained routes (AODV 1999 §10, §14.4, §14.5). Each router that hears a request measures the
// link that it came by, and passes it on only if the path so far meets the bounds.
import type { Neighbor } from "../../aodv/neighbor_set.ts";
import type { Uses } from "../../aodv/parts.ts";
import type { Route } from "../../aodv/route.ts";
import { learnRoute } from "../../aodv/route_information.ts";
import { type Address, isRoutableUnicast } from "../../ip/address.ts";
import type { IpPacket } from "../../ip/packet.ts";
import { hostPrefix } from "../../ip/prefix.ts";
import { PrefixTable } from "../../ip/prefix_table.ts";
import type { Host } from "../extension.ts";
import { originatorOf, type ReversePath, ReversePaths } from "../reverse_paths.ts";
import { areSensible, type Bounds, constrainedKey, extended, shortfallOf } from "./bounds.ts";
import { QosCounters } from "./counters.ts";
import { Demand } from "./demand.ts";
import { LinkMeter } from "./link_meter.ts";
import { emitQosMessage, type LinkProbe, type QosMessage } from "./messages.ts";
import type { QosParameters } from "./settings.ts";

export type QosRouter = Uses<
  | "links"
  | "clients"
  | "neighbors"
  | "seqNum"
  | "routes"
  | "routeErrors"
  | "transmitter"
  | "budget",
  QosParameters
>;

export interface DemandListener {
  changed(demand: Demand, state: "met" | "lost"): void;
  /** The first search has ended either way, so the packets that waited for it can go. */
  searched(target: Address): void;
}

export type Refusal = "absurd" | "destination" | "too_many";

/** What the source notes of each request that it sends. */
interface Asked {
  readonly demand: Demand;
  readonly losses: number;
}

const MAX_COPIES = 16;
/** The share of the bound on delay that a hop is worth: in early attempts, and in later ones. */
const HOP_WORTH = { early: 1 / 8, late: 1 / 64 } as const;

export class ConstrainedRoutes {
  readonly counters = new QosCounters();
  readonly demands = new Set<Demand>();
  readonly floods: ReversePaths<Asked>;
  readonly #byTarget = new PrefixTable<Demand>();
  /** The copies of a request that wait while another's link is measured. */
  readonly #copies = new WeakMap<ReversePath<Asked>, { request: QosMessage; from: Neighbor }[]>();
  readonly #meters = new WeakMap<Neighbor, LinkMeter>();

  constructor(
    readonly router: QosRouter,
    private readonly host: Pick<Host, "linkRate">,
    readonly listener: DemandListener,
  ) {
    this.floods = new ReversePaths(router, () => this.counters.droppedQosLimit++);
  }

  /** The demand for the address at `bytes[at]`. */
  find(bytes: Uint8Array, at = 0, size = bytes.length): Demand | undefined {
    return this.#byTarget.exact(bytes, at, size, 8 * size);
  }

  /** Takes the place of any earlier one. It sends nothing until it is used. */
  demand(target: Address, bounds: Bounds): Demand | Refusal {
    const { counters, router: { clients, parameters } } = this;
    if (!isRoutableUnicast(target) || clients.find(target) || !clients.own(target.length)) {
      return "destination";
    }
    if (!areSensible(bounds)) {
      counters.droppedQosBounds++;
      return "absurd";
    }
    if (!this.withdraw(target) && this.demands.size >= parameters.maxQosRoutes) {
      counters.droppedQosLimit++;
      return "too_many";
    }
    const demand = new Demand(this, target, bounds);
    this.demands.add(demand);
    this.#byTarget.set(hostPrefix(target), demand);
    return demand;
  }

  /** False if there was none. */
  withdraw(target: Address): boolean {
    const demand = this.find(target);
    if (!demand) return false;
    this.demands.delete(demand);
    this.#byTarget.delete(hostPrefix(target));
    demand.withdraw();
    return true;
  }

  /** Called for each of this host's packets. */
  routeFor({ bytes, destinationAt, addressSize }: IpPacket): Route | "wait" | undefined {
    const demand = this.demands.size > 0 && this.find(bytes, destinationAt, addressSize);
    if (!demand) return undefined;
    demand.use();
    return demand.route ?? (demand.state === "searching" ? "wait" : undefined);
  }

  routeChanged(route: Route): void {
    const demand = this.find(route.prefix.address);
    if (demand?.route === route && !route.isValidAt(this.router.now)) demand.lose("broken");
  }

  receive(message: QosMessage | LinkProbe, from: Neighbor): void {
    const { parameters, counters } = this.router;
    if (!parameters.qos) return void counters.droppedSwitchedOff++;
    if (message.kind === "link_probe") return this.#meter(from).receive(message);
    if (!areSensible(message.bounds)) return void this.counters.droppedQosBounds++;
    if (message.kind === "qos_request" || message.kind === "qos_check") {
      return this.#receiveRequest(message, from);
    }
    const reverse = this.floods.find(message.flood);
    if (!reverse) return void counters.droppedUnsolicited++;
    const { demand, losses } = reverse.offer ?? {};
    const isWanted = demand && demand === this.find(message.target) && demand.losses === losses;
    if (!reverse.back && !isWanted) return;
    if (message.kind === "qos_reply") this.#receiveReply(message, from, reverse);
    else if (reverse.back) passOn(message, reverse.back);
    else demand!.lose(message.reason ?? "broken");
  }

  #receiveRequest(request: QosMessage, from: Neighbor): void {
    const reverse = this.floods.hear(request.flood, from);
    if (!reverse || !isWorthMeasuring(request, reverse)) return;
    const copies = this.#copies.get(reverse);
    if (!copies) {
      this.#copies.set(reverse, [{ request, from }]);
      this.#measureNext(reverse);
    } else if (copies.length < MAX_COPIES) copies.push({ request, from });
  }

  /** One link at a time, and the most promising first: to probe them all would jam the channel. */
  #measureNext(reverse: ReversePath<Asked>): void {
    const copies = this.#copies.get(reverse)!.filter(({ request }) =>
      isWorthMeasuring(request, reverse)
    )
      .sort((a, b) => costOf(a.request) - costOf(b.request));
    if (copies.length === 0) return void this.#copies.delete(reverse);
    const { request, from } = copies.shift()!;
    this.#copies.set(reverse, copies);
    this.#meter(from).measure(request.bounds.maxDelay !== undefined, (link) => {
      const arrived = link ? { ...request, path: extended(request.path, link) } : request;
      const reason = link ? shortfallOf(arrived.path, request.bounds) : "broken";
      if (reason) this.#refuse({ ...arrived, reason }, from);
      else if (costOf(arrived) < reverse.cost) {
        reverse.back = from;
        reverse.cost = costOf(arrived);
        this.#accept(arrived, from, reverse);
      }
      this.#measureNext(reverse);
    });
  }

  #accept(request: QosMessage, from: Neighbor, reverse: ReversePath<Asked>): void {
    const { router } = this;
    const { target, flood, hopLimit, hopCount } = request;
    if (router.clients.find(target)) {
      if (!router.seqNum.isUsable) return;
      // Numbered only as it goes, as a RREP is.
      return from.monitor.sendReliably(() =>
        emitQosMessage({ ...this.#answerTo(request, "qos_reply"), seqNum: router.seqNum.next() })
      );
    }
    if (request.kind === "qos_request") {
      const onward = { ...request, hopLimit: hopLimit - 1, hopCount: hopCount + 1 };
      return hopLimit > 1
        ? reverse.passOn(emitQosMessage(onward), request.mayThin ?? false)
        : undefined;
    }
    const route = router.routes.find(constrainedKey(originatorOf(flood), target));
    if (route?.isValidAt(router.now)) passOn(request, route.nextHop);
    else this.#refuse({ ...request, reason: "broken" }, from);
  }

  /** A request is dropped (§14.4, §14.5), and a check is answered with QOS_LOST (§10). */
  #refuse(request: QosMessage, from: Neighbor): void {
    this.counters.droppedQosUnmet++;
    if (request.kind !== "qos_check") return;
    from.monitor.sendReliably(() => emitQosMessage(this.#answerTo(request, "qos_lost")));
  }

  #answerTo(request: QosMessage, kind: QosMessage["kind"]): QosMessage {
    return { ...request, kind, hopLimit: this.router.parameters.maxHopcount, hopCount: 0 };
  }

  /** The route is taken by the rules of any other, with the target's number and the hops to it. */
  #receiveReply(reply: QosMessage, from: Neighbor, { back, offer }: ReversePath<Asked>): void {
    const { router } = this;
    const { flood, target, hopCount: metric, seqNum } = reply;
    if (router.clients.find(target)) return;
    router.neighbors.confirm(from);
    const key = constrainedKey(originatorOf(flood).slice(), target.slice());
    const route = learnRoute(router, { ...key, seqNum: seqNum!, metric }, metric + 1, from);
    if (!route || route.seqNum !== seqNum || route.nextHop !== from) return;
    if (!back) return offer!.demand.met(route, reply.path);
    router.routes.advertise(route);
    passOn(reply, back);
  }

  #meter(neighbor: Neighbor): LinkMeter {
    let meter = this.#meters.get(neighbor);
    if (!meter) {
      this.#meters.set(
        neighbor,
        meter = new LinkMeter(this.router, this.host, this.counters, neighbor),
      );
    }
    return meter;
  }
}

/** In hops. Where delay is bounded, a quicker copy leaves more for the rest of the way. */
function costOf({ bounds: { maxDelay }, path, hopCount, mayThin }: QosMessage): number {
  const worth = mayThin ? HOP_WORTH.early : HOP_WORTH.late;
  return hopCount + 1 + (maxDelay ? path.delay / (worth * maxDelay) : 0);
}

/** Whether a copy could be better by a hop's worth, were its last link to take no time. */
function isWorthMeasuring(request: QosMessage, reverse: ReversePath<Asked>): boolean {
  return costOf(request) + 1 <= reverse.cost;
}

function passOn(message: QosMessage, to: Neighbor): void {
  const { hopLimit, hopCount } = message;
  if (hopLimit <= 1) return;
  const onward = { ...message, hopLimit: hopLimit - 1, hopCount: hopCount + 1 };
  to.monitor.sendReliably(() => emitQosMessage(onward));
}
