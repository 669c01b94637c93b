// Resending, on one hop, what the radio gave up on. The receiver sees a gap in the frames' numbers
// and says so. This is for the short packets of calls and pings: transfers recover by themselves,
// and take a loss as their sign to slow down.
import { TokenBucket } from "../../base/token_bucket.ts";
import { copyBytes } from "../../ip/bytes.ts";
import { IpPacket, PROTOCOL } from "../../ip/packet.ts";
import type { HeldPacket } from "../discovery_buffer.ts";
import { FLAG } from "../frame.ts";

const KEPT = 8;
const MAX_SIZE = 512;
/** Milliseconds after which a packet is of no more use. */
const MAX_AGE = 200;
/** A longer gap is an outage or a full queue. */
const MAX_GAP = 4;

function isWorthResending({ protocol, length }: IpPacket): boolean {
  return protocol !== PROTOCOL.tcp && length <= MAX_SIZE;
}

/** The sender's copies, each in the place that its frame's number gives. */
export class SentFrames {
  readonly #bytes = new Uint8Array(KEPT * MAX_SIZE);
  readonly #places = Array.from(
    { length: KEPT },
    () => ({ counter: 0, length: 0, history: 0, at: -Infinity }),
  );

  keep(counter: number, packet: IpPacket, history: number, now: number): void {
    if (!isWorthResending(packet)) return;
    const place = this.#places[counter % KEPT];
    place.counter = counter;
    place.length = packet.length;
    place.history = history;
    place.at = now;
    copyBytes(packet.bytes, packet.start, packet.end, this.#bytes, counter % KEPT * MAX_SIZE);
  }

  /** Those that are still kept of the `count` frames before the one numbered `next`. */
  take(next: number, count: number, now: number): HeldPacket[] {
    const held: HeldPacket[] = [];
    for (let back = Math.min(count, MAX_GAP); back > 0; back--) {
      const counter = (next - back) & 0xffff;
      const place = this.#places[counter % KEPT];
      if (place.counter !== counter || now - place.at > MAX_AGE) continue;
      const start = counter % KEPT * MAX_SIZE;
      const packet = IpPacket.parse(this.#bytes.slice(start, start + place.length))!;
      held.push({ packet, history: place.history | FLAG.resent });
      place.at = -Infinity;
    }
    return held;
  }
}

/** The receiver's side. */
export class GapWatch {
  #last = 0;
  #lastAt = -Infinity;
  readonly #limit = new TokenBucket(20, 10);

  /** How many frames before this one are worth asking for. */
  missedBefore(counter: number, packet: IpPacket, now: number): number {
    const gap = (counter - this.#last - 1) & 0xffff;
    const isInFlow = now - this.#lastAt <= MAX_AGE * MAX_GAP;
    this.#last = counter;
    this.#lastAt = now;
    return gap > 0 && gap <= MAX_GAP && isInFlow && isWorthResending(packet) &&
        this.#limit.take(now)
      ? gap
      : 0;
  }
}
