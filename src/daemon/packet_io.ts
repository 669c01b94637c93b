// Moves packets between the descriptors and the forwarding plane, through preallocated memory.
import { Memory } from "../../ffi/memory.ts";
import type { Poller } from "../../ffi/poll.ts";
import { ReceiveBatch, SLOT_SIZE } from "../../ffi/receive_batch.ts";
import type { Tun } from "../../ffi/tun.ts";
import { LINK_HOPS, type UdpSocket } from "../../ffi/udp.ts";
import { type Link, type Neighbor, USUAL_MTU } from "../aodv/neighbor_set.ts";
import type { Settings } from "../config/settings.ts";
import { Coalescer } from "../forwarding/coalescer.ts";
import type { Forwarder } from "../forwarding/forwarder.ts";
import type { Output } from "../forwarding/hop.ts";
import { segment } from "../forwarding/segmenter.ts";
import type { Address } from "../ip/address.ts";
import { copyBytes } from "../ip/bytes.ts";
import type { IpPacket } from "../ip/packet.ts";
import { finishChecksum, TCP } from "../ip/tcp.ts";
import type { Family, Interface } from "./interface.ts";
import type { Outlet } from "./outlet.ts";
import { Outlets, OUTLETS_SIZE } from "./outlets.ts";

/** Datagrams or packets taken from one descriptor before the others get their turn. */
const BATCH = 32;
/** Octets taken from the TUN device in one turn. */
const HOST_TURN = 512 * 1024;
/** Milliseconds. */
const LULL = 1;

// One array holds every buffer, so that copies between them need no views.
const HOST_SLOT = SLOT_SIZE + 0x1000;
const FROM_HOST = 0;
const TO_HOST = FROM_HOST + HOST_SLOT;
const RECEIVED = TO_HOST + HOST_SLOT;
const OUTLETS = RECEIVED + BATCH * SLOT_SIZE;
const MEMORY_SIZE = OUTLETS + OUTLETS_SIZE;

export class PacketIo implements Output {
  readonly memory = new Memory(MEMORY_SIZE);
  readonly frames = this.memory.bytes;
  readonly outlets: Outlets;
  /** Set once it exists: each needs the other. */
  forwarder!: Forwarder;
  readonly #received = new ReceiveBatch(this.memory, RECEIVED, BATCH);
  readonly #coalescer = new Coalescer(this.frames, TO_HOST, (end) => this.#writeHost(TO_HOST, end));
  readonly #awaited = new Set<Outlet>();
  #hostReadAt = 0;
  readonly #counters = {
    controlPacketsSent: 0,
    controlBytesSent: 0,
    /** Not sent with a TTL of 255, so not from a neighbour. */
    droppedOffLink: 0,
    droppedByHost: 0,
    droppedSendFailed: 0,
  };

  constructor(private readonly tun: Tun, private readonly poller: Poller, settings: Settings) {
    const { data_port: port, offload: maySegment, forwarding: { linkQueueTime: queueTime } } =
      settings;
    this.outlets = new Outlets(this.memory, OUTLETS, { port, maySegment, queueTime }, (outlet) => {
      if (this.#awaited.delete(outlet)) poller.remove(outlet.socket.fd);
    });
  }

  get counters(): Record<string, number> {
    const droppedSendFailed = this.#counters.droppedSendFailed + this.outlets.refused;
    return { ...this.#counters, droppedSendFailed };
  }

  readHost(): void {
    const { tun, frames, forwarder } = this;
    const { now } = forwarder.router;
    const isAfterLull = now - this.#hostReadAt > LULL;
    this.#hostReadAt = now;
    for (let count = 0, total = 0; count < BATCH && total < HOST_TURN; count++) {
      const size = tun.read(this.memory, FROM_HOST, TO_HOST);
      if (size < 0) return;
      total += size;
      if (tun.hasOffloads) segment(frames, FROM_HOST, FROM_HOST + size, forwarder);
      else forwarder.fromHost(frames, FROM_HOST, FROM_HOST + size, false);
      // A small packet after a lull is most likely alone, and should not wait for an empty read.
      if (isAfterLull && total <= USUAL_MTU) return;
    }
  }

  readLink(link: Interface, family: Family, socket: UdpSocket): void {
    const { frames, forwarder } = this;
    const received = this.#received;
    const count = received.receive(socket);
    // With no address in this family, there would be no way to answer.
    if (!family.source) return;
    for (let index = 0; index < count; index++) {
      const source = received.source(index);
      const end = received.end(index);
      let start = received.start(index);
      if (received.hops(index) !== LINK_HOPS) this.#counters.droppedOffLink++;
      else if (socket === family.control) {
        forwarder.guard.receiveControl(link, source, frames.subarray(start, end));
      } else {
        const size = received.segmentSize(index) || end - start;
        do forwarder.fromLink(link, source, frames, start, Math.min(end, start + size)); while (
          (start += size) < end
        );
      }
    }
  }

  sources(link: Link): Address[] {
    return (link as Interface).families.flatMap(({ source }) => source ? [source] : []);
  }

  sendControl(link: Link, source: Address, to: Address | undefined, packet: Uint8Array): void {
    const { control, group } = (link as Interface).family(source)!;
    if (!control.sendFrom(source, to ?? group, packet)) {
      return void this.#counters.droppedSendFailed++;
    }
    this.#counters.controlPacketsSent++;
    this.#counters.controlBytesSent += packet.length;
  }

  isReady(to: Neighbor): boolean {
    return this.outlets.for(to)?.isReady(this.forwarder.router.now) ?? true;
  }

  reserveFrame(to: Neighbor, size: number): number | undefined {
    const outlet = this.outlets.for(to);
    if (!outlet) return undefined;
    outlet.lastUsed = this.forwarder.router.now;
    if (!outlet.batch.hasRoom(size)) outlet.flush(outlet.lastUsed);
    if (outlet.batch.hasRoom(size)) return outlet.batch.reserve(size);
    return void this.#counters.droppedSendFailed++;
  }

  deliver(packet: IpPacket, isChecksumPending: boolean): void {
    if (this.tun.hasOffloads) return this.#coalescer.add(packet, isChecksumPending);
    const { payloadAt } = packet;
    if (isChecksumPending) finishChecksum(packet, payloadAt, payloadAt + TCP.checksum);
    if (packet.bytes === this.frames) return this.#writeHost(packet.start, packet.end);
    copyBytes(packet.bytes, packet.start, packet.end, this.frames, TO_HOST);
    this.#writeHost(TO_HOST, TO_HOST + packet.length);
  }

  /** Sends all that has gathered, and watches for room at the outlets that are full. */
  flush(): void {
    const { all } = this.outlets;
    this.#coalescer.flush();
    for (let index = 0; index < all.length; index++) {
      const outlet = all[index];
      if (outlet.batch.size > 0) outlet.flush(this.forwarder.router.now);
      if (outlet.blockedAt !== undefined && !this.#awaited.has(outlet)) this.#await(outlet);
    }
  }

  #await(outlet: Outlet): void {
    this.#awaited.add(outlet);
    this.poller.addWritable(outlet.socket.fd, () => {
      outlet.unblock(this.forwarder.router.now);
      this.forwarder.drain(outlet.neighbor);
      if (outlet.blockedAt !== undefined) return;
      this.#awaited.delete(outlet);
      this.poller.remove(outlet.socket.fd);
    });
  }

  #writeHost(start: number, end: number): void {
    if (!this.tun.write(this.memory, start, end)) this.#counters.droppedByHost++;
  }
}
