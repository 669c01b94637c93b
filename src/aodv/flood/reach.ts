// Whom a flood has reached already. In its multicasts, a router lists the neighbours that it has
// heard lately, by incarnation. One that finds all its own neighbours in the lists of a flood's
// senders would reach nobody new. So a cell hears a flood a few times, and its one way out forwards.
import { concatBytes, read16, uintBytes } from "../../ip/bytes.ts";
import type { Tlv } from "../../rfc5444/types.ts";
import type { Link } from "../link/link.ts";
import type { Neighbor } from "../neighbor_set.ts";
import { PACKET_TLV } from "../numbers.ts";
import type { Uses } from "../parts.ts";

// Milliseconds.
/** For how long a neighbour that was heard is taken to be in range. */
export const IN_RANGE_TIME = 15_000;
/** The same among many floods, when each router is heard often. */
export const IN_RANGE_AMONG_FLOODS = 2_500;
/** A router that has been quiet for this long forwards in any case, so that its neighbours list it. */
const LONGEST_QUIET = { forPayload: 10_000, amongFloods: 1_000 } as const;
/** A list that has not changed is sent again after this. */
const REPEAT_TIME = 1_000;

const LISTED = { least: 3, most: 40 } as const;
export const MAX_REACH_TLV_SIZE = 3 + 2 * LISTED.most;

/** A router with both families is a neighbour twice, with one incarnation. */
function routersInRange({ neighbors, now }: Uses<"neighbors">, time: number, on?: Link): number[] {
  const inRange = new Set<number>();
  for (const { link, incarnation, lastHeard, state, monitor } of neighbors) {
    const isThere = state !== "lost" && !monitor.isStalled && now - lastHeard < time;
    if (isThere && link === (on ?? link)) inRange.add(incarnation);
  }
  return [...inRange];
}

/** How many routers may answer what all have heard. When all start at once, none is proven yet. */
export function crowdSize(router: Uses<"neighbors">): number {
  return Math.max(routersInRange(router, IN_RANGE_TIME).length, router.neighbors.unproven.size);
}

export function parseReach(value: Uint8Array): number[] {
  const length = Math.min(LISTED.most, value.length >> 1);
  return Array.from({ length }, (_, index) => read16(value, 2 * index));
}

/** Of one interface, since what is heard on one says nothing of another. */
export class Reach {
  multicastAt = -Infinity;
  #sent = "";
  #sentAt = -Infinity;

  constructor(private readonly router: Uses<"neighbors" | "budget">, private readonly link: Link) {}

  /**
   * A broadcast can be lost, so one sender in range of a neighbour is not enough. Among many floods
   * it has to be, but not for a payload, which unlike a search is never tried again.
   */
  isCoveredBy(all: readonly Neighbor[], isPayload: boolean): boolean {
    const { link, router: { now, budget, parameters: { floodSuppression } } } = this;
    const senders = all.filter((it) => it.link === link);
    if (floodSuppression === 0 || senders.length === 0) return false;
    if (link.tunnel) return true;
    if (link.role) return link.role === "station";
    const [quiet, isLean] = [now - this.multicastAt, budget.isHeavy && !isPayload];
    if (isPayload && quiet >= LONGEST_QUIET.forPayload) return false;
    if (isLean ? quiet >= LONGEST_QUIET.amongFloods : senders.length < floodSuppression) {
      return false;
    }
    return this.#routers(isLean).every((it) =>
      // An incarnation of 0 is not known, and may stand for anyone.
      it !== 0 && (senders.some(({ incarnation }) => incarnation === it) ||
        senders.filter(({ reach }) => reach.includes(it)).length >= (isLean ? 1 : 2))
    );
  }

  /** For the next multicast. In a larger cell each router lists another part of it. */
  tlvs(isPayload: boolean): Tlv[] {
    const { router } = this;
    const all = this.link.role ? [] : this.#routers(router.budget.isHeavy && !isPayload);
    const key = String.fromCharCode(...all);
    const isNews = key !== this.#sent || router.now - this.#sentAt >= REPEAT_TIME;
    if (!isNews || (all.length < LISTED.least && this.#sent.length < LISTED.least)) return [];
    [this.#sent, this.#sentAt] = [key, router.now];
    const first = all.length > LISTED.most ? Math.floor(router.random() * all.length) : 0;
    const listed = [...all.slice(first), ...all.slice(0, first)].slice(0, LISTED.most);
    const value = concatBytes(...listed.map((it) => uintBytes(it, 2)));
    return [{ type: PACKET_TLV.reach, ext: 0, value }];
  }

  #routers(isLean: boolean): number[] {
    return routersInRange(this.router, isLean ? IN_RANGE_AMONG_FLOODS : IN_RANGE_TIME, this.link);
  }
}
