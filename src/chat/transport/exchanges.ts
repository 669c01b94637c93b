// Requests and their answers, over datagrams that can be lost, doubled and reordered.
import { randomBytes } from "node:crypto";
import type { Environment } from "../../base/environment.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";
import { Congestion } from "./congestion.ts";
import { type Datagram, decodeDatagram, encodeDatagram } from "./datagram.ts";
import {
  IncomingTransfer,
  OutgoingTransfer,
  PEER_TIMEOUT,
  type Sharing,
  type Transmit,
} from "./transfer.ts";

/** Bounds the incoming transfers, and the outgoing answers. */
const CAPACITY = 128;
const PATH_MEMORY = 60_000;

export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

export interface ExchangeHost {
  /** With `isMulticast`, to that port of every neighbour. */
  send(datagram: Uint8Array, to: Endpoint, isMulticast?: boolean): void;
  /** Never rejects. Undefined leaves the request without an answer. */
  answer(request: Uint8Array, from: Endpoint): Promise<Uint8Array | undefined>;
  malformed(): void;
}

export const newExchange = (): string => randomBytes(8).toString("hex");

export interface RequestOptions {
  /** Its fragments yield to other traffic. Their acknowledgements and the answer do not. */
  readonly isOfFile?: boolean;
  /** The multicast and its repairs have one exchange. */
  readonly shared?: { readonly exchange: string; readonly sharing: Sharing };
  /** For each datagram of the exchange. */
  heard?(): void;
  /** Once the request is off the air, which is before its answer. */
  sent?(resentShare: number): void;
}

/** A request of this node's that has no answer yet. */
interface PendingRequest {
  heard(): void;
  settle(answer?: Uint8Array): void;
}

type Header = Pick<Datagram, "exchange" | "isAnswer">;

function keyOf({ address }: Endpoint, { exchange, isAnswer }: Header): string {
  return `${address} ${exchange} ${isAnswer}`;
}

export class Exchanges {
  readonly #outgoing = new Map<string, OutgoingTransfer>();
  readonly #incoming: ExpiringMap<string, IncomingTransfer>;
  readonly #paths: ExpiringMap<string, Congestion>;
  readonly #pending = new Map<string, PendingRequest>();

  constructor(private readonly env: Environment, private readonly host: ExchangeHost) {
    this.#incoming = new ExpiringMap(env, 2 * PEER_TIMEOUT, CAPACITY);
    this.#paths = new ExpiringMap(env, PATH_MEMORY, CAPACITY);
  }

  /** Undefined if the peer stays silent. */
  request(
    to: Endpoint,
    request: Uint8Array,
    options: RequestOptions = {},
  ): Promise<Uint8Array | undefined> {
    const header = { exchange: options.shared?.exchange ?? newExchange(), isAnswer: false };
    const key = keyOf(to, header);
    return new Promise((resolve) => {
      const settle = (answer?: Uint8Array) => {
        timer.cancel();
        this.#pending.delete(key);
        this.#outgoing.get(key)?.stop();
        resolve(answer);
      };
      let timer = this.env.after(PEER_TIMEOUT, settle);
      this.#pending.set(key, {
        settle,
        heard: () => {
          timer.cancel();
          timer = this.env.after(PEER_TIMEOUT, settle);
          options.heard?.();
        },
      });
      this.#send(to, header, request, options);
    });
  }

  receive(bytes: Uint8Array, from: Endpoint, isMulticast = false): void {
    const datagram = decodeDatagram(bytes);
    if (!datagram) return this.host.malformed();
    const key = keyOf(from, datagram);
    const pending = this.#pending.get(keyOf(from, { ...datagram, isAnswer: false }));
    pending?.heard();
    if (datagram.isAck) return this.#outgoing.get(key)?.acknowledge(datagram);

    const transfer = this.#incoming.get(key) ??
      new IncomingTransfer(
        this.env,
        datagram.count,
        this.#transmitter(from, datagram, { isAck: true }),
      );
    this.#incoming.set(key, transfer);
    const whole = transfer.add(datagram, isMulticast);
    if (!whole) return;
    if (datagram.isAnswer) pending?.settle(whole);
    else this.#answer(whole, from, datagram.exchange);
  }

  [Symbol.dispose](): void {
    for (const pending of this.#pending.values()) pending.settle();
    for (const transfer of this.#outgoing.values()) transfer.stop();
  }

  async #answer(request: Uint8Array, from: Endpoint, exchange: string): Promise<void> {
    const answer = await this.host.answer(request, from);
    if (!answer) return;
    if (this.#outgoing.size >= CAPACITY) this.#outgoing.values().next().value!.stop();
    this.#send(from, { exchange, isAnswer: true }, answer);
  }

  #send(
    to: Endpoint,
    header: Header,
    bytes: Uint8Array,
    { sent, shared, isOfFile }: RequestOptions = {},
  ): void {
    const key = keyOf(to, header);
    // Multicast has a rate of its own, and so its own round trip.
    const path = shared?.sharing === "multicast" ? "multicast" : to.address;
    const congestion = this.#paths.get(path) ?? new Congestion(this.env);
    this.#paths.set(path, congestion);
    this.#outgoing.get(key)?.stop();
    const transmit = this.#transmitter(to, header, { isAck: false, isOfFile });
    const ended = (resentShare: number) => this.#outgoing.delete(key) && sent?.(resentShare);
    this.#outgoing.set(
      key,
      new OutgoingTransfer(this.env, bytes, transmit, congestion, ended, shared?.sharing),
    );
  }

  #transmitter(
    to: Endpoint,
    { exchange, isAnswer }: Header,
    flags: Pick<Datagram, "isAck" | "isOfFile">,
  ): Transmit {
    return (fields, isMulticast) =>
      this.host.send(encodeDatagram({ exchange, isAnswer, ...flags, ...fields }), to, isMulticast);
  }
}
