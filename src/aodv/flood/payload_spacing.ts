// Keeps the directory's long payloads apart on the air, since a whole cell sends its cards when it
// starts. After each, all who have one to send wait a few times its length, and then draw lots
// for the next turn.
import type { Timer } from "../../base/timers.ts";
import { findTlv, type Message } from "../../rfc5444/types.ts";
import { ControlQueue, type Transmission } from "../control_queue.ts";
import { crowdSize, routersInRange } from "./reach.ts";
import type { Broadcast } from "../messages.ts";
import { DIRECTORY_CONTENT, MESSAGE, MESSAGE_TLV } from "../numbers.ts";
import type { Uses } from "../parts.ts";

/** The wait after a payload, as a multiple of its airtime. */
const GAP = 4;
/**
 * Frames that collide are not heard. So after its own payload, a router also waits this many times
 * for each that has yet to prove itself, and will bring a flood and a handshake.
 */
const GAP_PER_NEWCOMER = 6;

/** Octets. A question is shorter, and does not wait behind the cards. */
const LONG = 200;

// Milliseconds.
const MAX_JITTER = 280;
/** However much is heard, a router takes its turn after this. */
const MAX_WAIT = 4_000;

/** In milliseconds, with the headers, at the 1 Mbit/s at which many radios broadcast. */
export function broadcastAirtime(payload: Uint8Array): number {
  return 0.008 * (200 + payload.length);
}

/** It leaves each neighbour twice the time that its copy takes. */
export function jitterFor(airtime: number, neighbors: number): number {
  return Math.min(MAX_JITTER, 2 * neighbors * airtime);
}

/** A short last piece waits too, or it would be forgotten by the time that the others came. */
export function isSpaced(
  { content, pieces, payload }: Pick<Broadcast, "content" | "pieces" | "payload">,
): boolean {
  return content === DIRECTORY_CONTENT && (pieces > 1 || payload.length >= LONG);
}

/** Of the payloads that are spaced. An answer is not, as it goes by unicast. */
function airtimeOf(messages: readonly Message[]): number {
  let airtime = 0;
  for (const { type, tlvs } of messages) {
    if (type !== MESSAGE.broadcast || findTlv(tlvs, MESSAGE_TLV.asker)) continue;
    const payload = findTlv(tlvs, MESSAGE_TLV.payload)?.value;
    const [content, , pieces] = findTlv(tlvs, MESSAGE_TLV.piece)?.value ?? [];
    if (payload && isSpaced({ content, pieces, payload })) airtime += broadcastAirtime(payload);
  }
  return airtime;
}

export class PayloadSpacing {
  readonly #waiting: ControlQueue;
  /** When the wait after the last payload on the air ends, and that after this router's own. */
  #clearAt = -Infinity;
  #ownTurnAt = -Infinity;
  #lastAirtime = 0;
  #timer: Timer | undefined;

  constructor(
    private readonly router: Uses<"neighbors">,
    private readonly release: (transmission: Transmission) => void,
  ) {
    this.#waiting = new ControlQueue(router);
  }

  get #dueAt(): number {
    return Math.max(this.#clearAt, this.#ownTurnAt);
  }

  /** Called for each packet that is heard, even if its sender has yet to prove itself. */
  heard(messages: readonly Message[]): void {
    this.#leaveGap(airtimeOf(messages));
  }

  add(transmission: Transmission): void {
    this.#waiting.add(transmission);
    if (!this.#timer) this.#contend(this.router.now);
  }

  #contend(since: number): void {
    const { router, router: { now } } = this;
    const isDue = now >= this.#dueAt || now - since >= MAX_WAIT;
    if (isDue) this.#takeTurn();
    this.#timer = undefined;
    if (this.#waiting.size === 0) return;
    const lot = router.random() * jitterFor(this.#lastAirtime, crowdSize(router));
    const at = Math.max(now, this.#dueAt) + lot;
    this.#timer = router.clock.at(at, () => this.#contend(isDue ? now : since));
  }

  #takeTurn(): void {
    const { router } = this;
    let airtime = 0;
    while (this.#waiting.size > 0 && airtime === 0) {
      const { priority, origin, build } = this.#waiting.takeNext();
      const messages = build();
      airtime = airtimeOf(messages);
      this.release({ priority, origin, to: undefined, build: () => messages });
    }
    this.#leaveGap(airtime);
    const newcomers = crowdSize(router) - routersInRange(router).length;
    this.#ownTurnAt = router.now + Math.min(MAX_WAIT, GAP_PER_NEWCOMER * newcomers * airtime);
  }

  #leaveGap(airtime: number): void {
    if (airtime === 0) return;
    const { now } = this.router;
    this.#clearAt = Math.min(now + MAX_JITTER, Math.max(now, this.#clearAt) + GAP * airtime);
    this.#lastAirtime = airtime;
  }
}
