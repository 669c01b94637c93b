// Moves packets between the descriptors and the forwarding plane, through preallocated memory.
import { Memory } from "../../ffi/memory.ts";
import { ReceiveBatch, SLOT_SIZE } from "../../ffi/receive_batch.ts";
import { SendBatch } from "../../ffi/send_batch.ts";
import type { Tun } from "../../ffi/tun.ts";
import { LINK_HOPS, type UdpSocket } from "../../ffi/udp.ts";
import type { Link, Neighbor } from "../aodv/neighbor_set.ts";
import type { Forwarder } from "../forwarding/forwarder.ts";
import type { Output } from "../forwarding/hop.ts";
import type { Address } from "../ip/address.ts";
import { copyBytes } from "../ip/bytes.ts";
import type { IpPacket } from "../ip/packet.ts";
import type { Family, Interface } from "./interface.ts";

/** Datagrams or packets taken from one descriptor before the others get their turn. */
const BATCH = 32;

// One array holds every buffer, so that copies between them need no views.
const FROM_HOST = 0;
const TO_HOST = FROM_HOST + SLOT_SIZE;
const CONTROL_OUT = TO_HOST + SLOT_SIZE;
const FRAMES_OUT = CONTROL_OUT + SLOT_SIZE;
const RECEIVED = FRAMES_OUT + 4 * SLOT_SIZE;
const MEMORY_SIZE = RECEIVED + BATCH * SLOT_SIZE;

export class PacketIo implements Output {
  readonly #memory = new Memory(MEMORY_SIZE);
  readonly frames = this.#memory.bytes;
  readonly #received = new ReceiveBatch(this.#memory, RECEIVED, BATCH);
  readonly #controlOut = new SendBatch(this.#memory, CONTROL_OUT, FRAMES_OUT);
  readonly #framesOut = new SendBatch(this.#memory, FRAMES_OUT, RECEIVED);
  readonly #counters = {
    controlPacketsSent: 0,
    controlBytesSent: 0,
    /** Not sent with a TTL of 255, so not from a neighbour. */
    droppedOffLink: 0,
    droppedByHost: 0,
  };

  constructor(private readonly tun: Tun) {}

  get counters(): Record<string, number> {
    const droppedSendFailed = this.#controlOut.refused + this.#framesOut.refused;
    return { ...this.#counters, droppedSendFailed };
  }

  readHost(forwarder: Forwarder): void {
    for (let count = 0; count < BATCH; count++) {
      const size = this.tun.read(this.#memory, FROM_HOST, TO_HOST);
      if (size < 0) return;
      forwarder.fromHost(this.frames, FROM_HOST, FROM_HOST + size);
    }
  }

  readLink(forwarder: Forwarder, link: Interface, family: Family, socket: UdpSocket): void {
    const received = this.#received;
    const count = received.receive(socket);
    // With no address in this family, there would be no way to answer.
    if (!family.isUsable) return;
    for (let index = 0; index < count; index++) {
      const source = received.source(index);
      const start = received.start(index);
      const end = received.end(index);
      if (received.hops(index) !== LINK_HOPS) this.#counters.droppedOffLink++;
      else if (socket === family.data) forwarder.fromLink(link, source, this.frames, start, end);
      else forwarder.router.receive(link, source, this.frames.subarray(start, end));
    }
  }

  sendControl(link: Link, to: Address | undefined, packet: Uint8Array): void {
    for (const { group, control, isUsable } of (link as Interface).families) {
      if (!isUsable || (to && to.length !== group.length)) continue;
      this.frames.set(packet, this.#controlOut.reserve(control, to ?? group, packet.length));
      this.#counters.controlPacketsSent++;
      this.#counters.controlBytesSent += packet.length;
    }
  }

  reserveFrame({ link, address }: Neighbor, size: number): number {
    return this.#framesOut.reserve((link as Interface).family(address)!.data, address, size);
  }

  deliver({ bytes, start, end, length }: IpPacket): void {
    if (bytes !== this.frames) {
      copyBytes(bytes, start, end, this.frames, TO_HOST);
      start = TO_HOST;
    }
    if (!this.tun.write(this.#memory, start, start + length)) this.#counters.droppedByHost++;
  }

  /** Control first: an acknowledgement confirms the link that the data behind it will use. */
  flush(): void {
    this.#controlOut.flush();
    this.#framesOut.flush();
  }
}
