// Measures the network under a tunnel: its round trip, its rate, and the largest packet that crosses.
// Each pong tells of the largest datagram since the last ping, so no ICMP is needed (RFC 8899).
import type { TunnelPath } from "../../aodv/link/link.ts";
import type { Clock, Timer } from "../../base/timers.ts";
import { concatBytes, read16, read32, uintBytes } from "../../ip/bytes.ts";

/** Of whole IP packets. The least is taken to cross any network. */
export const MTU = { least: 320, most: 1500 } as const;
const LADDER = [1500, 1492, 1440, 1420, 1400, 1280, 1200, 1000, 800, 576, 480];
const TRAIN_LENGTH = 5;
export const PING_SIZE = 4;
export const PONG_SIZE = 8;
/** The least of this many round trips leaves out a passing queue. */
const SAMPLES = 4;
const MAX_PINGS = 16;
/** In kbit/s. Arrivals that are any closer say only that the path is quick. */
const MAX_RATE = 1_000_000;
/**
 * A line that holds packets and lets them go together makes a train seem quick. So the slowest of a
 * few counts, and while all seem quick the next follows at once.
 */
const RATES = { kept: 3, doubted: 10_000 } as const;

// Milliseconds.
/** While long datagrams go: between pings, and between trains. An idle tunnel sends no train. */
const IN_USE = { ping: 2_000, train: 60_000 } as const;
/** A train's ping follows this late, and a share of the round trip, so that it overtakes no filler. */
const PING_LAG = 20;

type Train = "even" | "ladder";

interface Ping {
  readonly at: number;
  /** Of the packets that went between the ping before and this one. */
  readonly largest: number;
  readonly train?: Train;
}

export interface MeterOutput {
  ping(body: Uint8Array): void;
  /** Sends a packet of this size that says nothing. */
  filler(size: number): void;
}

export class PathMeter implements TunnelPath {
  roundTrip = 0;
  rate: number | undefined;
  /** Undefined until it has been measured. */
  mtu: number | undefined;
  #samples: number[] = [];
  #rates: number[] = [];
  readonly #pings = new Map<number, Ping>();
  #lastId = 0;
  #largestSent = 0;
  #largestReceived = 0;
  /** The fillers that have come since the last ping. */
  #fillers: { size: number; at: number }[] = [];
  #trainAt = -Infinity;
  /** Set from a train's start until its pong. */
  #train: { kind: Train; isPingDue: boolean } | undefined;
  #timer: Timer | undefined;

  constructor(private readonly clock: Clock, private readonly output: MeterOutput) {}

  /** Whether a train's pong has yet to come. */
  get isWaiting(): boolean {
    return this.#train !== undefined;
  }

  /** The path is a new one. What was known of the last serves until this one has been measured. */
  restart(): void {
    this.stop();
    this.#send("even", Array(TRAIN_LENGTH).fill(this.mtu ?? MTU.most));
  }

  stop(): void {
    this.#timer?.cancel();
    this.#timer = this.#train = undefined;
    this.#pings.clear();
  }

  sample(roundTrip: number): void {
    this.#samples = [...this.#samples, roundTrip].slice(-SAMPLES);
    this.roundTrip = Math.min(...this.#samples);
  }

  /** Called for each message but a filler, with the size of the packets that it goes in. */
  sent(size: number, count: number): void {
    if (size * count <= MTU.least) return;
    this.#largestSent = Math.max(this.#largestSent, size);
    if (!this.#timer) this.#after(IN_USE.ping, () => this.#check());
  }

  /** `at` is on any clock, and is given for a filler. */
  received(size: number, at?: number): void {
    this.#largestReceived = Math.max(this.#largestReceived, size);
    if (at !== undefined && this.#fillers.length < 2 * LADDER.length) {
      this.#fillers.push({ size, at });
    }
  }

  ping(): void {
    // Any ping ends a train, since the far end then starts its count again.
    const train = this.#train?.isPingDue ? this.#train : undefined;
    if (train) train.isPingDue = false;
    const id = this.#lastId = (this.#lastId + 1) & 0xffff;
    this.#pings.set(id, { at: this.clock.now, largest: this.#largestSent, train: train?.kind });
    this.#pings.delete((id - MAX_PINGS) & 0xffff);
    this.#largestSent = 0;
    const roundTrip = Math.min(0xffff, Math.round(this.roundTrip));
    this.output.ping(concatBytes(uintBytes(id, 2), uintBytes(roundTrip, 2)));
  }

  /** Gives the pong. With `believes`, the sender's round trip counts as a sample. */
  answer(ping: Uint8Array, believes: boolean): Uint8Array {
    if (believes) this.sample(read16(ping, 2));
    const figures = [uintBytes(this.#largestReceived, 2), uintBytes(this.#fillersRate, 4)];
    [this.#largestReceived, this.#fillers] = [0, []];
    return concatBytes(ping.subarray(0, 2), ...figures);
  }

  answered(pong: Uint8Array): void {
    const [id, crossed, rate] = [read16(pong, 0), read16(pong, 2), read32(pong, 4)];
    const ping = this.#pings.get(id);
    if (!ping) return;
    this.#pings.delete(id);
    if (rate > 0) {
      this.#rates = [...this.#rates, rate].slice(-RATES.kept);
      this.rate = Math.min(...this.#rates);
    }
    if (!ping.train) {
      this.sample(this.clock.now - ping.at);
      // One packet may simply have been lost. So may a train's ping, or its pong.
      const isDoubted = crossed < ping.largest || (this.#train && !this.#train.isPingDue);
      const isAwaited = this.#pings.entries().some(([other, it]) => it.train && other > id);
      if (isDoubted && !isAwaited && !this.#train?.isPingDue) this.restart();
      return;
    }
    this.#train = undefined;
    if (ping.train === "even" && crossed < ping.largest) return this.#sendLadder();
    const fits = (size: number) => size <= crossed;
    this.mtu = ping.train === "even" ? ping.largest : LADDER.find(fits) ?? MTU.least;
    if (rate > RATES.doubted && this.rate! > RATES.doubted && this.#rates.length < RATES.kept) {
      this.restart();
    }
  }

  /** In kbit/s, or 0. A shaper lets the first few through at once, so the slower half counts. */
  get #fillersRate(): number {
    const rates = this.#fillers.slice(1).map(({ size, at }, index) =>
      Math.min(MAX_RATE, 8 * size / Math.abs(at - this.#fillers[index].at))
    ).sort((a, b) => a - b);
    return rates.length < 2 ? 0 : Math.ceil(rates[(rates.length - 1) >> 1]);
  }

  #check(): void {
    if (this.clock.now - this.#trainAt < IN_USE.train) this.ping();
    else if (this.mtu === MTU.most) this.restart();
    else this.#sendLadder();
  }

  /** The size in use goes twice, so that one loss does not lower it. */
  #sendLadder(): void {
    this.#send("ladder", LADDER.flatMap((size) => size === this.mtu ? [size, size] : size));
  }

  #send(kind: Train, sizes: number[]): void {
    const train = this.#train = { kind, isPingDue: true };
    this.#trainAt = this.clock.now;
    this.#largestSent = sizes[0];
    for (const size of sizes) this.output.filler(size);
    this.#after(PING_LAG + this.roundTrip / 8, () => train.isPingDue && this.ping());
  }

  #after(delay: number, action: () => void): void {
    this.#timer?.cancel();
    this.#timer = this.clock.after(delay, () => {
      this.#timer = undefined;
      action();
    });
  }
}
