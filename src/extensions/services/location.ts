// Service location (AODV 1999 §6.2, §6.4.2, §6.6, §13): a RREQ names a service in place of its
// target, and the RREP is the provider's own route, so the one exchange finds both.
import { typedAddress } from "../../aodv/emit.ts";
import type { Rrep, Rreq } from "../../aodv/messages.ts";
import { HOP_COUNT } from "../../aodv/metrics.ts";
import { MESSAGE_TLV } from "../../aodv/numbers.ts";
import { replyAsIntermediate } from "../../aodv/options/intermediate_rrep.ts";
import { validityTlvs } from "../../aodv/options/validity_time.ts";
import type { Uses } from "../../aodv/parts.ts";
import { Retry } from "../../aodv/retry.ts";
import type { Route } from "../../aodv/route.ts";
import type { RouterClient } from "../../aodv/router_clients.ts";
import { generateRrep, type ReplyContext } from "../../aodv/rrep.ts";
import { generateRreq, type RequestContext } from "../../aodv/rreq.ts";
import { MAX_GAP } from "../../aodv/transmitter.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";
import type { Address } from "../../ip/address.ts";
import { keyOf, sameBytes } from "../../ip/bytes.ts";
import { hostPrefix, isHost } from "../../ip/prefix.ts";
import type { AddressObject } from "../../rfc5444/types.ts";
import { formatPort } from "../../ip/port.ts";
import type { OwnServices } from "./own_services.ts";
import { type Service, SERVICE_ADDRESS_TYPE, serviceAddress, serviceAt } from "./service.ts";
import type { ServiceParameters } from "./settings.ts";

type Context = RequestContext & ReplyContext & Uses<"clients" | "budget", ServiceParameters>;

/** A service's provider. */
export interface Association {
  readonly service: Service;
  readonly address: Address;
  /** 0 for this router's own. */
  readonly hops: number;
  /** The route's metric, in which a tunnel counts for many hops. */
  readonly cost: number;
  readonly expiresAt: number;
}

interface Search {
  readonly service: Service;
  /** One of this router's addresses in each family that is asked. */
  readonly clients: RouterClient[];
  /** The provider that was known before, which may have gone. */
  readonly known: Association | undefined;
  readonly waiting: ((nearest: Association | undefined) => void)[];
  readonly retry: Retry;
  nearest?: Association;
}

const MAX_SEARCHES = 16;
const MAX_WAITING = 64;

/** IPv4 wins a tie. */
function isNearer(one: Association, other: Association | undefined): boolean {
  return !other || (one.cost - other.cost || one.address.length - other.address.length) < 0;
}

export class ServiceLocation {
  /** Searches that were refused, since too many were running. */
  readonly counters = { droppedServiceLimit: 0 };
  /** By the address that stands for the service, so there is one for each family. */
  readonly #associations: ExpiringMap<string, Association>;
  readonly #searches = new Map<string, Search>();

  constructor(readonly router: Context, private readonly own: OwnServices) {
    const { serviceAddrTimeout, maxServices } = router.parameters;
    this.#associations = new ExpiringMap(router.clock, serviceAddrTimeout, maxServices);
  }

  get associations(): Association[] {
    return [...this.#associations.values()].filter(({ expiresAt }) => expiresAt > this.router.now);
  }

  /** Unless a later search has replaced it. */
  forget(association: Association): void {
    const key = keyOf(serviceAddress(association.service, association.address.length));
    if (this.#associations.get(key) === association) this.#associations.delete(key);
  }

  /**
   * Finds the nearest provider, in one family or in any, and leaves a route to it. It asks even if
   * it has an association, since nobody is told when a provider goes. False if too many are asking.
   */
  locate(
    service: Service,
    addressSize: number | undefined,
    done: (nearest: Association | undefined) => void,
  ): boolean {
    const { router } = this;
    const sizes = addressSize ? [addressSize] : [4, 16];
    const clients = sizes.flatMap((size) => router.clients.own(size) ?? []);
    const own = this.own.provider(service, clients)?.prefix.address;
    if (own) {
      done({ service, address: own, hops: 0, cost: 0, expiresAt: Infinity });
      return true;
    }
    const key = `${formatPort(service)} ${sizes}`;
    const running = this.#searches.get(key);
    if (running ? running.waiting.length >= MAX_WAITING : this.#searches.size >= MAX_SEARCHES) {
      this.counters.droppedServiceLimit++;
      return false;
    }
    if (running) return running.waiting.push(done) > 0;
    const [known] = sizes.flatMap((size) => this.#find(serviceAddress(service, size)) ?? []);
    // The first try goes no further than the known provider was, unless that was beyond a tunnel.
    const rings = known && known.cost === known.hops
      ? [{ hopLimit: known.hops, wait: router.parameters.rreqWaitTime }]
      : [];
    const search = { service, clients, known, waiting: [done], retry: new Retry(router, rings) };
    this.#searches.set(key, search);
    this.#attempt(key, search);
    return true;
  }

  /** §6.4.2 and §6.6. False if the RREQ is to go on. */
  answer(rreq: Rreq, toOrigin: Route): boolean {
    const { router } = this;
    const { target } = rreq;
    const clients = router.clients.addresses.filter((it) =>
      it.prefix.address.length === target.length
    );
    const provider = this.own.provider(serviceAt(target)!, clients);
    if (provider) {
      generateRrep(router, provider, toOrigin, [resolution(target)]);
      return true;
    }
    const known = this.#find(target);
    // What is passed on lasts no longer than it would have here.
    return known !== undefined &&
      replyAsIntermediate(router, { ...rreq, target: known.address }, toOrigin, [
        resolution(target, known.expiresAt - router.now),
      ]);
  }

  /** A RREP has answered this router's RREQ, and `route` leads to the provider. */
  found({ resolves, hopLimit }: Rrep, route: Route): void {
    const { now, parameters, budget } = this.router;
    if (!resolves || !isHost(route.prefix)) return;
    const { address } = route.prefix;
    const cost = route.metric;
    // A RREP has no hop count, but its hop limit tells the same where max_hopcount is agreed on.
    const hops = route.isFar ? Math.max(1, parameters.maxHopcount - hopLimit + 1) : cost;
    const expiresAt = now + Math.min(parameters.serviceAddrTimeout, resolves.validity ?? Infinity);
    for (const [key, search] of this.#searches) {
      const { service, clients, nearest } = search;
      const isAsked = clients.some(({ prefix }) =>
        sameBytes(serviceAddress(service, prefix.address.length), resolves.anycast)
      );
      const found = { service, address, hops, cost, expiresAt };
      if (!isAsked || !isNearer(found, nearest)) continue;
      search.nearest = found;
      if (nearest) continue;
      // Each relay may have held up the RREQ to a nearer provider, under a load that is not seen here.
      const held = found.hops * parameters.maxJitter + (found.hops - 1) * MAX_GAP;
      const wait = held + 2 * parameters.nodeTraversalTime + budget.delay;
      search.retry.after(wait, () => this.#end(key, search));
    }
  }

  #find(service: Address): Association | undefined {
    const association = this.#associations.get(keyOf(service));
    return association && association.expiresAt > this.router.now ? association : undefined;
  }

  #attempt(key: string, search: Search): void {
    const { router, router: { parameters } } = this;
    const { service, clients, known, retry } = search;
    const attempt = retry.next(1 + parameters.rreqRetries);
    if (!attempt) return this.#end(key, search);
    // Other routers' associations may be as stale as this one's.
    const isDoubted = known || attempt.number > 0 || parameters.destinationOnly;
    for (const client of clients) {
      generateRreq(router, {
        client,
        target: serviceAddress(service, client.prefix.address.length),
        targetType: SERVICE_ADDRESS_TYPE,
        metric: HOP_COUNT,
        hopLimit: attempt.hopLimit,
        flags: isDoubted ? [MESSAGE_TLV.destOnly] : [],
      });
    }
    retry.after(attempt.wait, () => this.#attempt(key, search));
  }

  #end(key: string, { service, clients, nearest, waiting }: Search): void {
    const keyIn = ({ length }: Address) => keyOf(serviceAddress(service, length));
    this.#searches.delete(key);
    for (const { prefix } of clients) this.#associations.delete(keyIn(prefix.address));
    if (nearest) this.#associations.set(keyIn(nearest.address), nearest);
    for (const done of waiting) done(nearest);
  }
}

/** The Service Resolution extension (§14.6). */
function resolution(service: Address, validity?: number): AddressObject {
  return typedAddress(hostPrefix(service), SERVICE_ADDRESS_TYPE, ...validityTlvs(validity));
}
