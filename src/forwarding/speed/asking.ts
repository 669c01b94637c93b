// A speed test at the node that asks for it: a greeting, echoes, and then data each way in turn.
import type { Clock, Timer } from "../../base/timers.ts";
import { MAX_TEST_TIME, SPEED_LIMITS } from "./limits.ts";
import { type Plan, type Progress, rateOf, Receiver, Sender } from "./transfer.ts";
import { REFUSALS, type SpeedMessage, TYPE } from "./wire.ts";

export interface SpeedOrder {
  /** For each direction. A long path gets more time unless this is given. */
  readonly seconds?: number;
  readonly megabytes?: number;
}

export interface Throughput {
  /** Of payload. Absent if too little arrived to be timed. */
  rateKbps?: number;
  /** What arrived. */
  bytes: number;
  /** A limit ended it before the path was full, so the path is faster than this. */
  isLowerBound: boolean;
}

export interface SpeedResult {
  /** The median on the idle path. */
  roundTripMs: number;
  /** The share of small packets that did not get there and back, as ping counts it. */
  loss: number;
  /** Toward the other node, and from it. */
  up: Throughput;
  down: Throughput;
}

export interface SpeedProblem {
  problem:
    | typeof REFUSALS[number]
    | "testing"
    | "older"
    | "silent"
    | "unreachable"
    | "broken"
    | "stopped";
  /** After which the far end takes a test again. */
  waitMs?: number;
}

const ECHOES = 60;
/** Round trips that a sender needs to find a path's rate. */
const STARTING_ROUNDS = 7;
/** Nothing acknowledges it, and without it the far end is busy for some seconds. */
const ENDS = 3;

// Milliseconds.
const TICK = 25;
const REPEAT = 300;
/** For the welcome, which may wait for a route, and for any later answer. */
const PATIENCE = { welcome: 8_000, later: 4_000 } as const;

export class Asking {
  #token = 0;
  #heardAt: number;
  #timer: Timer | undefined;
  #receive: (message: SpeedMessage) => void = () => {};
  #transfer: Sender | Receiver | undefined;
  readonly #deadline: number;
  #hasEnded = false;

  constructor(
    private readonly clock: Clock,
    private readonly test: { number: number; dataSize: number; order: SpeedOrder },
    private readonly send: (message: SpeedMessage) => void,
    private readonly done: (outcome: SpeedResult | SpeedProblem) => void,
  ) {
    this.#heardAt = clock.now;
    this.#deadline = clock.now + MAX_TEST_TIME;
    this.#greet();
  }

  receive(message: SpeedMessage): void {
    const { type, test, token, values } = message;
    if (test !== this.test.number) return;
    if (type === TYPE.refusal) {
      return this.end({ problem: REFUSALS[values[0]] ?? "version", waitMs: values[1] });
    }
    if (this.#token && token !== this.#token) return;
    this.#heardAt = this.clock.now;
    this.#receive(message);
  }

  end(outcome: SpeedResult | SpeedProblem): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#timer?.cancel();
    this.#transfer?.stop();
    for (let left = this.#token && ENDS; left > 0; left--) this.#say(TYPE.end);
    this.done(outcome);
  }

  #say = (type: number, ...values: number[]): void =>
    this.send({ type, test: this.test.number, token: this.#token, values });

  /** Runs `step` now and then again and again, until the next stage begins. */
  #every(interval: number, step: () => void): void {
    this.#timer?.cancel();
    this.#timer = this.clock.after(interval, () => this.#every(interval, step));
    const [{ now }, patience] = [this.clock, this.#token ? PATIENCE.later : PATIENCE.welcome];
    if (now - this.#heardAt < patience && now < this.#deadline) step();
    else this.end({ problem: this.#token ? "broken" : "silent" });
  }

  #greet(): void {
    this.#receive = ({ type, token }) => {
      if (type !== TYPE.welcome || !token) return;
      this.#token = token;
      this.#echo();
    };
    this.#every(REPEAT, () => this.#say(TYPE.hello));
  }

  #echo(): void {
    const [sentAt, times] = [[] as number[], new Map<number, number>()];
    this.#receive = ({ type, values: [number] }) => {
      if (type !== TYPE.reply || number >= sentAt.length || times.has(number)) return;
      times.set(number, this.clock.now - sentAt[number]);
    };
    this.#every(TICK, () => {
      const { now } = this.clock;
      // On a path that loses nearly all, they go on until one comes back.
      if (sentAt.length < ECHOES || times.size === 0) {
        return this.#say(TYPE.echo, sentAt.push(now) - 1);
      }
      const sorted = [...times.values()].sort((a, b) => a - b);
      if (times.size < sentAt.length && now - sentAt.at(-1)! < sorted.at(-1)! + REPEAT) return;
      this.#upload(this.#plan(sorted[sorted.length >> 1], times.size / sentAt.length));
    });
  }

  #plan(roundTripMs: number, answered: number): Plan {
    const { order: { seconds, megabytes = SPEED_LIMITS.megabytes.usual }, dataSize } = this.test;
    const { usual, most } = SPEED_LIMITS.seconds;
    const durationMs = seconds ? 1000 * seconds : 1000 * usual + STARTING_ROUNDS * roundTripMs;
    return {
      durationMs: Math.min(1000 * most, durationMs),
      packets: Math.floor(1e6 * megabytes / dataSize),
      roundTripMs,
      delivery: Math.sqrt(answered),
    };
  }

  #upload(plan: Plan): void {
    const sender = this.#transfer = new Sender(this.clock, this.#say, plan);
    this.#receive = ({ type, values }) => type === TYPE.report && sender.receive(values);
    let reportedAt = this.clock.now;
    let reports = 0;
    this.#every(REPEAT / 3, () => {
      // A path may pass small packets alone, which is a result and not a break.
      this.#keepAlive();
      if (reports < (reports = sender.history.length) || !sender.hasEnded) {
        reportedAt = this.clock.now;
      }
      const isComplete = sender.history.at(-1)?.highest === sender.count;
      if (
        sender.hasEnded && (isComplete || this.clock.now - reportedAt > plan.roundTripMs + REPEAT)
      ) {
        this.#download(plan, this.#throughput(sender));
      }
    });
  }

  #download(plan: Plan, up: Throughput): void {
    const { durationMs, packets, roundTripMs, delivery } = plan;
    const receiver = this.#transfer = new Receiver(this.clock, this.#say);
    this.#receive = ({ type, values }) => type === TYPE.data && receiver.receive(values);
    let endsAt = this.clock.now + durationMs + PATIENCE.later / 2;
    this.#every(REPEAT / 3, () => {
      const { now } = this.clock;
      if (receiver.count === 0) {
        this.#say(TYPE.pull, durationMs, packets, 1000 * roundTripMs, 1000 * delivery);
      } else endsAt = Math.min(endsAt, now + durationMs + REPEAT);
      this.#keepAlive();
      if (!receiver.hasEnded && now < endsAt) return;
      if (now - this.#heardAt > roundTripMs + PATIENCE.later / 2) {
        return this.end({ problem: "broken" });
      }
      this.end({
        roundTripMs: Number(roundTripMs.toFixed(2)),
        loss: Number((1 - delivery ** 2).toFixed(3)),
        up,
        down: this.#throughput(receiver),
      });
    });
  }

  #keepAlive(): void {
    if (this.clock.now - this.#heardAt > REPEAT) this.#say(TYPE.echo, 0);
  }

  #throughput({ history, wasFull }: { history: Progress[]; wasFull: boolean }): Throughput {
    const [rate, { dataSize }] = [rateOf(history), this.test];
    return {
      rateKbps: rate && Math.round(rate * dataSize * 8 / 1000),
      bytes: (history.at(-1)?.count ?? 0) * dataSize,
      isLowerBound: rate !== undefined && !wasFull,
    };
  }
}
