// A speed test at the far end, which trusts the asker with nothing.
import type { Clock } from "../../base/timers.ts";
import { MAX_TEST_TIME, SPEED_LIMITS } from "./limits.ts";
import { Receiver, Sender } from "./transfer.ts";
import { type Say, type SpeedMessage, TYPE } from "./wire.ts";

/** Echoes that are answered in one test. */
const MAX_ECHOES = 600;
/** What a sender may be told of the path, as its queue grows with both. */
const PATH = { longestMs: 3_000, leastDelivery: 0.3 } as const;
/** Milliseconds after which an asker that says nothing has gone. */
const SILENCE = 4_000;

export class Answering {
  readonly #receiver: Receiver;
  #sender: Sender | undefined;
  #echoes = 0;
  #heardAt: number;
  #endsAt: number;
  readonly #maxPackets: number;

  constructor(private readonly clock: Clock, private readonly say: Say, dataSize: number) {
    this.#receiver = new Receiver(clock, say);
    this.#heardAt = clock.now;
    this.#endsAt = clock.now + MAX_TEST_TIME;
    this.#maxPackets = Math.floor(1e6 * SPEED_LIMITS.megabytes.most / dataSize);
  }

  get isOver(): boolean {
    return this.clock.now >= Math.min(this.#endsAt, this.#heardAt + SILENCE);
  }

  receive({ type, values }: SpeedMessage): void {
    if (this.isOver) return;
    this.#heardAt = this.clock.now;
    if (type === TYPE.echo && this.#echoes++ < MAX_ECHOES) this.say(TYPE.reply, values[0]);
    else if (type === TYPE.data && this.#receiver.count < this.#maxPackets) {
      this.#receiver.receive(values);
    } else if (type === TYPE.pull) this.#sender ??= this.#startSending(values);
    else if (type === TYPE.report) this.#sender?.receive(values);
    else if (type === TYPE.end) this.end();
  }

  end(): void {
    this.#endsAt = -Infinity;
    this.#receiver.stop();
    this.#sender?.stop();
  }

  #startSending([durationMs, packets, micros, thousandths]: readonly number[]): Sender {
    const { clock } = this;
    return new Sender(clock, this.say, {
      durationMs: Math.min(durationMs, 1000 * SPEED_LIMITS.seconds.most, this.#endsAt - clock.now),
      packets: Math.min(packets, this.#maxPackets),
      roundTripMs: Math.min(micros / 1000, PATH.longestMs),
      delivery: Math.min(1, Math.max(thousandths / 1000, PATH.leastDelivery)),
    });
  }
}
