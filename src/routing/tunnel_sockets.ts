// The sockets of one caller, or of the acceptor: one in each address family.
import { SystemError } from "../../ffi/libc.ts";
import type { Poller } from "../../ffi/poll.ts";
import { type Received, RoutedSocket } from "../../ffi/routed_udp.ts";
import type { Endpoint } from "../forwarding/tunnel/messages.ts";
import type { AcceptingSockets } from "../host/boundary/calls.ts";
import type { WaysOut } from "./ways_out.ts";

/** Datagrams taken from one socket before the other descriptors get their turn. */
const BATCH = 32;

export class TunnelSockets {
  readonly #open = new Map<number, RoutedSocket>();

  /** With none given, it opens its own as they are needed, on any port. */
  constructor(
    private readonly poller: Poller,
    private readonly ways: WaysOut,
    private readonly take: (received: Received) => void,
    private readonly given?: AcceptingSockets,
  ) {
    for (const { addressSize, socket } of given?.families ?? []) {
      this.#watch(new RoutedSocket(addressSize, given!.port, socket));
    }
  }

  get ports(): number[] {
    return [...this.#open.values()].map(({ port }) => port);
  }

  send(to: Endpoint, datagram: Uint8Array): boolean {
    const way = this.ways.to(to);
    const socket = way && (this.#open.get(to.address.length) ?? this.#make(to.address.length));
    return socket?.send(to.address, to.port, datagram, way!) ?? false;
  }

  close(): void {
    for (const socket of this.#open.values()) {
      this.poller.remove(socket.fd);
      socket.close();
    }
    this.#open.clear();
  }

  #make(addressSize: number): RoutedSocket | undefined {
    try {
      return this.given ? undefined : this.#watch(new RoutedSocket(addressSize, 0));
    } catch (error) {
      if (error instanceof SystemError) return undefined;
      throw error;
    }
  }

  #watch(socket: RoutedSocket): RoutedSocket {
    this.#open.set(socket.addressSize, socket);
    this.poller.add(socket.fd, () => {
      // A datagram can have the socket closed.
      for (let count = 0; count < BATCH && this.#open.get(socket.addressSize) === socket; count++) {
        const received = socket.receive();
        if (!received) return;
        this.take(received);
      }
    });
    return socket;
  }
}
