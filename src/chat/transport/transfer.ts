// Reliable transfer of one request or answer, in fragments. A window bounds what is in
// flight. A fragment is retransmitted once a later one is acknowledged (as in RFC 8985), or on a
// timeout. TCP would take each loss for congestion, and on a lossy path back off until it stalls.
import type { Cancellable, Environment } from "../../base/environment.ts";
import { concatBytes } from "../../ip/bytes.ts";
import type { Congestion } from "./congestion.ts";
import { type Datagram, FRAGMENT_SIZE } from "./datagram.ts";

/** Sends a datagram of this transfer. */
export type Transmit = (
  fields: Pick<Datagram, "serial" | "index" | "count" | "body">,
  isMulticast?: boolean,
) => void;

/**
 * How a request goes that several neighbours need, and that differs only in its first fragment. The
 * others are multicast to one peer, and overheard by the rest, each of which then gets a repair.
 */
export type Sharing = "multicast" | "repair";

const ACK_EVERY = 4;
/** Fragments that are sent again at each timeout. */
const PROBES = 3;
/** After so many, the peer is taken not to hear multicast. */
const MULTICAST_TIMEOUTS = 4;

// Milliseconds.
const ACK_DELAY = 5;
const FIRST_TIMEOUT = 100;
const LEAST_TIMEOUT = 30;
const BACK_OFF = 1.25;
/** The silence after which the other side is taken to be gone. */
export const PEER_TIMEOUT = 4_000;

const isSet = (bits: Uint8Array, index: number) => (bits[index >> 3] >> (index & 7) & 1) === 1;

export class OutgoingTransfer {
  readonly #count: number;
  readonly #offset: number;
  #unsent: number[];
  /** The serial with which each fragment was last sent, oldest first. */
  readonly #inFlight = new Map<number, number>();
  #serial = 0;
  #timeouts = 0;
  #isAcknowledged = false;
  #heardAt: number;
  #timer: Cancellable | undefined;

  /** `ended` is called once every fragment is acknowledged, or the peer has timed out. */
  constructor(
    private readonly env: Environment,
    private readonly bytes: Uint8Array,
    private readonly transmit: Transmit,
    private readonly congestion: Congestion,
    private readonly ended: (resentShare: number) => void,
    private readonly sharing?: Sharing,
  ) {
    this.#heardAt = env.now;
    this.#offset = congestion.newOffset();
    this.#count = Math.ceil(bytes.length / FRAGMENT_SIZE);
    this.#unsent = Array.from({ length: this.#count }, (_, index) => index);
    this.#fillWindow();
  }

  acknowledge({ serial, body: arrived }: Datagram): void {
    this.#heardAt = this.env.now;
    this.#isAcknowledged = true;
    const overtaken = [...this.#inFlight].filter(([index, sentAs]) =>
      sentAs <= serial || isSet(arrived, index)
    ).map(([index]) => index);
    const lost = overtaken.filter((index) => !isSet(arrived, index)).length;
    this.congestion.acknowledged(this.#offset + serial, overtaken.length - lost, lost);
    for (const index of overtaken) this.#inFlight.delete(index);
    this.#unsent = [...overtaken, ...this.#unsent].filter((index) => !isSet(arrived, index));
    // Serials have 16 bits. They run out only if the peer acknowledges without making progress.
    const isOver = this.#unsent.length + this.#inFlight.size === 0 || this.#serial > 0xff00;
    if (isOver) this.stop();
    else this.#fillWindow();
  }

  stop(): void {
    this.#timer?.cancel();
    this.ended(this.#serial / this.#count - 1);
  }

  #fillWindow(): void {
    // The first acknowledgement of a repair shows what has been overheard.
    const window = this.sharing === "repair" && !this.#isAcknowledged ? 1 : this.congestion.window;
    while (this.#inFlight.size < window && this.#unsent.length > 0) {
      this.#send(this.#unsent.shift()!);
    }
    this.#startTimer(
      Math.max(
        LEAST_TIMEOUT * (this.sharing === "multicast" ? 2 : 1),
        this.congestion.roundTrip.timeout ?? FIRST_TIMEOUT,
      ),
    );
  }

  #startTimer(timeout: number): void {
    this.#timer?.cancel();
    this.#timer = this.env.after(timeout, () => {
      if (this.env.now - this.#heardAt > PEER_TIMEOUT) return this.stop();
      this.#timeouts++;
      for (const index of [...this.#inFlight.keys()].slice(0, PROBES)) this.#send(index);
      this.#startTimer(timeout * BACK_OFF);
    });
  }

  #send(index: number): void {
    const serial = ++this.#serial;
    this.#inFlight.delete(index);
    this.#inFlight.set(index, serial);
    // RoundTrip tracks only 16 serials, so only some are timed, to cover a whole window.
    if (serial % ACK_EVERY === 0 || this.#count < ACK_EVERY) {
      this.congestion.roundTrip.requested(this.#offset + serial, this.env.now);
    }
    const body = this.bytes.subarray(index * FRAGMENT_SIZE, (index + 1) * FRAGMENT_SIZE);
    // Resent ones too, as a unicast would overtake those in the queue and make them seem lost.
    const isMulticast = this.sharing === "multicast" && index > 0 &&
      this.#timeouts < MULTICAST_TIMEOUTS;
    this.transmit({ serial, index, count: this.#count, body }, isMulticast);
  }
}

export class IncomingTransfer {
  readonly #fragments: Uint8Array[] = [];
  readonly #arrived: Uint8Array;
  #missing: number;
  #timer: Cancellable | undefined;

  constructor(
    private readonly env: Environment,
    private readonly count: number,
    private readonly transmit: Transmit,
  ) {
    this.#arrived = new Uint8Array(Math.ceil(count / 8));
    this.#missing = count;
  }

  /** Returns the whole payload once, when its last missing fragment comes. */
  add({ serial, index, count, body }: Datagram, isMulticast = false): Uint8Array | undefined {
    if (count !== this.count || (isMulticast && index === 0)) return undefined;
    const isRepair = index === 0 && this.#missing < count;
    const isNew = !isSet(this.#arrived, index);
    if (isNew) {
      this.#arrived[index >> 3] |= 1 << (index & 7);
      this.#fragments[index] = body;
      this.#missing--;
    }
    // Until the first fragment has come, the rest is only overheard.
    if (isMulticast && !isSet(this.#arrived, 0)) return undefined;
    const acknowledge = () => this.transmit({ serial, index, count, body: this.#arrived });
    this.#timer?.cancel();
    if (this.#missing === 0 || isRepair || serial % ACK_EVERY === 0) acknowledge();
    else this.#timer = this.env.after(ACK_DELAY, acknowledge);
    return isNew && this.#missing === 0 ? concatBytes(...this.#fragments.splice(0)) : undefined;
  }
}
