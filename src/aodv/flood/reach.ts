// Whom a flood has reached already. In its multicasts, a router lists the neighbours that it has
// heard lately, by incarnation. One that finds all its own neighbours in the lists of a flood's
// senders would reach nobody new. So a cell hears a flood a few times, and its one way out forwards.
import { read16, write16 } from "../../ip/bytes.ts";
import type { Tlv } from "../../rfc5444/types.ts";
import type { Neighbor } from "../neighbor_set.ts";
import { PACKET_TLV } from "../numbers.ts";
import type { Uses } from "../parts.ts";

// Milliseconds.
/** For how long a neighbour that was heard is taken to be in range. */
export const IN_RANGE_TIME = 15_000;
/** The same among many floods, when each router is heard often. So its neighbours stay up to date. */
export const IN_RANGE_AMONG_FLOODS = 2_500;
/** A list that has not changed is sent again after this. */
const REPEAT_TIME = 1_000;

const CROWD = 12;
const LISTED = { least: 3, most: 40 } as const;
export const MAX_REACH_TLV_SIZE = 3 + 2 * LISTED.most;
/**
 * A broadcast can be lost, so one sender in range of a neighbour is not enough. Among many floods it
 * has to be, as they would otherwise crowd each other out.
 */
const SENDERS_NEEDED = { usually: 2, amongFloods: 1 } as const;

type Context = Uses<"neighbors" | "budget">;

/** A router with both families is a neighbour twice, with one incarnation. */
export function routersInRange(
  { neighbors, now }: Uses<"neighbors">,
  time = IN_RANGE_TIME,
): number[] {
  const inRange: number[] = [];
  for (const { incarnation, lastHeard, state, monitor } of neighbors) {
    const isThere = state !== "lost" && !monitor.isStalled && now - lastHeard < time;
    if (isThere && !inRange.includes(incarnation)) inRange.push(incarnation);
  }
  return inRange;
}

/** How many routers share the channel. When all start at once, none has proved itself yet. */
export function crowdSize(router: Uses<"neighbors">): number {
  return Math.max(routersInRange(router).length, router.neighbors.unproven.size);
}

/** Whether they are so many that the channel would fill if all did the same at once. */
export function isCrowded(router: Uses<"neighbors">): boolean {
  return crowdSize(router) >= CROWD;
}

function routersToReach(router: Context): number[] {
  return routersInRange(router, router.budget.isHeavy ? IN_RANGE_AMONG_FLOODS : IN_RANGE_TIME);
}

export function areAllReached(router: Context, senders: readonly Neighbor[]): boolean {
  const needed = router.budget.isHeavy ? SENDERS_NEEDED.amongFloods : SENDERS_NEEDED.usually;
  return routersToReach(router).every((it) =>
    // An incarnation of 0 is not known, and may stand for anyone.
    it !== 0 && (senders.some(({ incarnation }) => incarnation === it) ||
      senders.filter(({ reach }) => reach.includes(it)).length >= needed)
  );
}

export function parseReach(value: Uint8Array): number[] {
  const reach: number[] = [];
  for (let at = 0; at + 2 <= Math.min(2 * LISTED.most, value.length); at += 2) {
    reach.push(read16(value, at));
  }
  return reach;
}

/** This router's own list. */
export class OwnReach {
  #sent = "";
  #sentAt = -Infinity;

  constructor(private readonly router: Context) {}

  /** For the next multicast. In a larger cell each router lists another part of it. */
  tlvs(): Tlv[] {
    const { router } = this;
    const all = routersToReach(router);
    const key = String.fromCharCode(...all);
    const isNews = key !== this.#sent || router.now - this.#sentAt >= REPEAT_TIME;
    if (!isNews || (all.length < LISTED.least && this.#sent.length < LISTED.least)) return [];
    [this.#sent, this.#sentAt] = [key, router.now];
    const count = Math.min(LISTED.most, all.length);
    const first = count < all.length ? Math.floor(router.random() * all.length) : 0;
    const value = new Uint8Array(2 * count);
    for (let index = 0; index < count; index++) {
      write16(value, 2 * index, all[(first + index) % all.length]);
    }
    return [{ type: PACKET_TLV.reach, ext: 0, value }];
  }
}
