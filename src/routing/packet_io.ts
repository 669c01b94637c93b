// Moves packets between the descriptors and the forwarding plane, through preallocated memory.
import { Memory } from "../../ffi/memory.ts";
import type { Poller } from "../../ffi/poll.ts";
import { ReceiveBatch, SLOT_SIZE } from "../../ffi/receive_batch.ts";
import { LINK_HOPS, type UdpSocket } from "../../ffi/udp.ts";
import { type Link, USUAL_MTU } from "../aodv/link/link.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import type { Settings } from "../config/settings.ts";
import { Coalescer } from "../forwarding/offload/coalescer.ts";
import type { Forwarder } from "../forwarding/forwarder.ts";
import type { Output } from "../forwarding/hop/hop.ts";
import { segment } from "../forwarding/offload/segmenter.ts";
import type { Tunnel } from "../forwarding/tunnel/tunnel.ts";
import { type Address, IPV6_SIZE } from "../ip/address.ts";
import { copyBytes } from "../ip/bytes.ts";
import type { IpPacket } from "../ip/packet.ts";
import { finishChecksum, TCP } from "../ip/tcp.ts";
import { DS_FIELD } from "../ip/traffic_class.ts";
import type { Family, Interface } from "./interface.ts";
import type { MeshDevice } from "./mesh_device.ts";
import { flagsFor, type NextHopSocket } from "./next_hop_socket.ts";
import { NextHopSockets, SEND_AREA_SIZE } from "./next_hop_sockets.ts";
import type { RateCache } from "./rate_cache.ts";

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
const TO_TUNNEL = RECEIVED + BATCH * SLOT_SIZE;
const TO_SEND = TO_TUNNEL + HOST_SLOT;
const MEMORY_SIZE = TO_SEND + SEND_AREA_SIZE;

export class PacketIo implements Output {
  readonly memory = new Memory(MEMORY_SIZE);
  readonly frames = this.memory.bytes;
  readonly nextHops: NextHopSockets;
  /** Set after construction, since the forwarder needs this object first. */
  forwarder!: Forwarder;
  /** This router's address on every tunnel. */
  tunnelSources: Address[] = [];
  /** The frame that is being written for a tunnel. It goes when the next is, or at the flush. */
  #forTunnel: { tunnel: Tunnel; size: number } | undefined;
  readonly #received = new ReceiveBatch(this.memory, RECEIVED, BATCH);
  readonly #coalescer = new Coalescer(this.frames, TO_HOST, (end) => this.#writeHost(TO_HOST, end));
  readonly #awaited = new Set<NextHopSocket>();
  #hostReadAt = 0;
  /** The received datagram that is being dealt with. */
  #current = 0;
  readonly #counters = {
    controlPacketsSent: 0,
    controlBytesSent: 0,
    /** Not sent with a TTL of 255, so not from a neighbour. */
    droppedOffLink: 0,
    droppedByHost: 0,
    droppedSendFailed: 0,
  };

  constructor(
    private readonly device: MeshDevice,
    private readonly poller: Poller,
    private readonly rates: RateCache,
    settings: Settings,
  ) {
    const { data_port: port, offload: maySegment, forwarding: { linkQueueTime: queueTime } } =
      settings;
    this.nextHops = new NextHopSockets(
      this.memory,
      TO_SEND,
      { port, maySegment, queueTime },
      (sender) => {
        if (this.#awaited.delete(sender)) poller.remove(sender.socket.fd);
      },
    );
  }

  get counters(): Record<string, number> {
    const droppedSendFailed = this.#counters.droppedSendFailed + this.nextHops.refused;
    return { ...this.#counters, droppedSendFailed };
  }

  readHost(): void {
    const { device: { tun }, frames, forwarder } = this;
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
        this.#receiveControl(link, source, frames.subarray(start, end));
      } else {
        this.#current = index;
        const size = received.segmentSize(index) || end - start;
        do forwarder.fromLink(link, source, frames, start, Math.min(end, start + size)); while (
          (start += size) < end
        );
      }
    }
  }

  /** The guard opens a frame only in this memory. */
  readTunnel(tunnel: Tunnel, frame: Uint8Array): void {
    this.frames.set(frame, RECEIVED);
    this.forwarder.fromLink(
      tunnel,
      tunnel.neighbor!,
      this.frames,
      RECEIVED,
      RECEIVED + frame.length,
    );
  }

  #receiveControl(link: Interface, source: Address, packet: Uint8Array): void {
    const { guard, router: { clock, links } } = this.forwarder;
    // Beside IPv6, a neighbour's IPv4 address is seldom resolved.
    const isMain = source.length === IPV6_SIZE || this.sources(link).length === 1;
    if (!this.rates.mustHold(link.name, isMain ? source : undefined, clock.now)) {
      return guard.receiveControl(link, source, packet);
    }
    const [from, copy] = [source.slice(), packet.slice()];
    this.rates.hold(link.name, clock, () => {
      if (links.has(link) && link.family(from)?.source) guard.receiveControl(link, from, copy);
    });
  }

  arrivalTime(): number {
    return this.#received.arrival(this.#current);
  }

  sources(link: Link): Address[] {
    if (link.tunnel) return this.tunnelSources;
    return (link as Interface).families.flatMap(({ source }) => source ? [source] : []);
  }

  sendControl(link: Link, source: Address, to: Address | undefined, packet: Uint8Array): void {
    if (link.tunnel) (link as Tunnel).sendControl(packet);
    else {
      const { control, group } = (link as Interface).family(source)!;
      const flags = flagsFor(to && this.forwarder.router.neighbors.find(link, to));
      if (!control.sendFrom(source, to ?? group, packet, 0, flags)) {
        return void this.#counters.droppedSendFailed++;
      }
    }
    this.#counters.controlPacketsSent++;
    this.#counters.controlBytesSent += packet.length;
  }

  multicastFrame(link: Link, source: Address, datagram: Uint8Array, trafficClass: number): void {
    if (link.tunnel) return (link as Tunnel).sendFrame(datagram);
    const { data, group } = (link as Interface).family(source)!;
    if (!data.sendFrom(source, group, datagram, DS_FIELD[trafficClass])) {
      this.#counters.droppedSendFailed++;
    }
  }

  isReady(to: Neighbor): boolean {
    if (to.link.tunnel) return true;
    return this.nextHops.for(to)?.isReady(this.forwarder.router.now) ?? true;
  }

  reserveFrame(to: Neighbor, size: number, trafficClass: number): number | undefined {
    if (to.link.tunnel) {
      this.#flushTunnel();
      this.#forTunnel = { tunnel: to.link as Tunnel, size };
      return TO_TUNNEL;
    }
    const sender = this.nextHops.for(to);
    if (!sender) return undefined;
    sender.lastUsed = this.forwarder.router.now;
    if (!sender.batch.hasRoom(size)) sender.flush(sender.lastUsed);
    if (sender.batch.hasRoom(size)) return sender.batch.reserve(size, DS_FIELD[trafficClass]);
    return void this.#counters.droppedSendFailed++;
  }

  deliver(packet: IpPacket, isChecksumPending: boolean): void {
    if (this.device.tun.hasOffloads) return this.#coalescer.add(packet, isChecksumPending);
    const { payloadAt } = packet;
    if (isChecksumPending) finishChecksum(packet, payloadAt, payloadAt + TCP.checksum);
    if (packet.bytes === this.frames) return this.#writeHost(packet.start, packet.end);
    copyBytes(packet.bytes, packet.start, packet.end, this.frames, TO_HOST);
    this.#writeHost(TO_HOST, TO_HOST + packet.length);
  }

  /** Sends all that has gathered, and watches for room at the sockets that are full. */
  flush(): void {
    const { all } = this.nextHops;
    this.#coalescer.flush();
    this.#flushTunnel();
    for (let index = 0; index < all.length; index++) {
      const sender = all[index];
      if (sender.batch.size > 0) sender.flush(this.forwarder.router.now);
      if (sender.blockedAt !== undefined && !this.#awaited.has(sender)) this.#await(sender);
    }
  }

  #flushTunnel(): void {
    if (!this.#forTunnel) return;
    const { tunnel, size } = this.#forTunnel;
    this.#forTunnel = undefined;
    tunnel.sendFrame(this.frames.subarray(TO_TUNNEL, TO_TUNNEL + size));
  }

  #await(sender: NextHopSocket): void {
    this.#awaited.add(sender);
    this.poller.addWritable(sender.socket.fd, () => {
      sender.unblock(this.forwarder.router.now);
      this.forwarder.drain(sender.neighbor);
      if (sender.blockedAt !== undefined) return;
      this.#awaited.delete(sender);
      this.poller.remove(sender.socket.fd);
    });
  }

  #writeHost(start: number, end: number): void {
    if (!this.device.tun.write(this.memory, start, end)) this.#counters.droppedByHost++;
  }
}
