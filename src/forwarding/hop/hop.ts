// Data across one link to one neighbour: queueing, framing, and pieces where it is narrow.
import type { Link } from "../../aodv/link/link.ts";
import type { Neighbor } from "../../aodv/neighbor_set.ts";
import { Route } from "../../aodv/route.ts";
import type { Address } from "../../ip/address.ts";
import { concatBytes, copyBytes } from "../../ip/bytes.ts";
import { type IpPacket, udpOverhead } from "../../ip/packet.ts";
import { CLASS, classOf, perClass } from "../../ip/traffic_class.ts";
import { CLASS_SHIFT, KIND } from "../../security/frame_kind.ts";
import type { Guard, Wire } from "../../security/guard.ts";
import type { ForwardingCounters } from "../counters.ts";
import type { HeldPacket } from "../discovery_buffer.ts";
import { FlowQueue, type QueuedPacket } from "./flow_queue.ts";
import { FLAG, FRAME_HEADER_SIZE, FrameHeader, type Label } from "../frame.ts";
import { GapWatch, SentFrames } from "./missed_frames.ts";
import type { ForwardingParameters } from "../parameters.ts";
import { UnansweredPackets } from "./unanswered_packets.ts";

/** Where frames and delivered packets go. */
export interface Output extends Wire {
  /** The array that frames are written into. */
  readonly frames: Uint8Array;
  /** Whether the link to a neighbour can take a packet now. If not, `drain` is called when it can. */
  isReady(to: Neighbor): boolean;
  /** Takes a datagram of `size` octets for a neighbour, and returns where to write it. */
  reserveFrame(to: Neighbor, size: number, trafficClass: number): number | undefined;
  /** Sends a datagram to the data port of every router on a link. */
  multicastFrame(link: Link, source: Address, datagram: Uint8Array, trafficClass: number): void;
  /** When the datagram that is being received arrived, in milliseconds on any clock. */
  arrivalTime(): number;
  /** Hands a packet to this host. The view is valid only during the call. */
  deliver(packet: IpPacket, isChecksumPending: boolean): void;
}

/** What all the hops of one forwarder share. */
export interface HopContext {
  readonly output: Output;
  readonly guard: Guard;
  readonly counters: ForwardingCounters;
  readonly limits: ForwardingParameters;
}

/** A neighbour that claims a smaller MTU is not believed: every IPv4 host takes this much. */
const MIN_MTU = 576;
const MAX_PACKET_SIZE = 0xffff;

const header = new FrameHeader();

/** What relies on the order of frames, which Wi-Fi keeps only within a class. */
class Lane {
  readonly gaps = new GapWatch();
  sent: SentFrames | undefined;
  readonly pieces: Uint8Array[] = [];
  piecesSize = 0;
  nextPiece = 0;
}

export class Hop {
  readonly #unanswered: UnansweredPackets;
  readonly #queue: FlowQueue;
  readonly #lanes = perClass(() => new Lane());

  constructor(readonly neighbor: Neighbor, private readonly context: HopContext) {
    this.#unanswered = new UnansweredPackets(context.limits.resendBufferBytes);
    this.#queue = new FlowQueue(context.limits, () => context.counters.droppedCongestion++);
  }

  /** The largest packet that fits one frame. */
  get room(): number {
    const { hiddenMtu } = this.neighbor;
    return hiddenMtu ? Math.min(this.claimedRoom, hiddenMtu - this.#wrapping) : this.claimedRoom;
  }

  /** The same, if the MTUs of the two ends are to be believed. */
  get claimedRoom(): number {
    const { link, mtu } = this.neighbor;
    return Math.max(MIN_MTU, Math.min(link.mtu, mtu, MAX_PACKET_SIZE)) - this.#wrapping;
  }

  get #wrapping(): number {
    const { neighbor: { address }, context: { guard } } = this;
    return udpOverhead(address.length) + FRAME_HEADER_SIZE + guard.head + guard.tail;
  }

  /** Only packets up to this size cross in one frame. Undefined if all that should, do. */
  narrowTo(room: number | undefined): void {
    this.neighbor.hiddenMtu = room && Math.max(MIN_MTU, room + this.#wrapping);
  }

  /** Sends one frame past the queue. It is not counted, so its loss says nothing of the link. */
  sendWhole(body: Uint8Array, { kind, number }: Label, trafficClass = CLASS.bestEffort): void {
    const { neighbor } = this;
    Object.assign(header, {
      kind,
      number,
      flags: trafficClass << CLASS_SHIFT,
      report: 0,
      counter: 0,
      incarnation: neighbor.incarnation,
    });
    if (this.context.guard.canSeal(neighbor)) this.#write(body, 0, body.length);
  }

  /** A packet with a label is not kept for resending, and does not start a watch on the link. */
  send(packet: IpPacket, route: Route | Label, history: number, now: number): void {
    if (this.#queue.size === 0 && this.context.output.isReady(this.neighbor)) {
      return this.#frame(packet, route, history, now);
    }
    this.#queue.add({ packet: packet.copy(), route, history, queuedAt: now });
    if (route instanceof Route) this.#noteSent();
    this.drain(now);
  }

  /** Sends from the queue for as long as the link takes it. */
  drain(now: number): void {
    while (this.#queue.size > 0 && this.context.output.isReady(this.neighbor)) {
      const queued = this.#queue.next(now);
      if (queued) this.#frame(queued.packet, queued.route, queued.history, now);
    }
  }

  /** Called for each packet from the neighbour. Asks again for the frames that it has overtaken. */
  received({ counter, trafficClass }: FrameHeader, packet: IpPacket, now: number): void {
    const count = this.#lanes[trafficClass].gaps.missedBefore(counter, packet, now);
    if (count === 0 || !this.neighbor.answersTrains) return;
    this.sendWhole(Uint8Array.of(count), { kind: KIND.missed, number: counter }, trafficClass);
  }

  /** The packets that the neighbour says it has missed. */
  takeMissed({ number, trafficClass }: FrameHeader, count: number, now: number): HeldPacket[] {
    return this.#lanes[trafficClass].sent?.take(number, count, now) ?? [];
  }

  /** Removes and returns the copies of what may not have crossed. */
  takeUnanswered(isWanted?: (packet: IpPacket) => boolean): HeldPacket[] {
    return this.#unanswered.take(isWanted).map(({ packet, history }) => ({
      packet,
      history: history | FLAG.resent,
    }));
  }

  /** The same, and then the routed packets that have not been sent at all. */
  recall(now: number, isWanted: (packet: IpPacket) => boolean = () => true): HeldPacket[] {
    const [taken, staying]: QueuedPacket[][] = [[], []];
    for (let queued; (queued = this.#queue.next(now));) {
      (queued.route instanceof Route && isWanted(queued.packet) ? taken : staying).push(queued);
    }
    for (const queued of staying) this.#queue.add(queued);
    return [...this.takeUnanswered(isWanted), ...taken];
  }

  #frame(packet: IpPacket, route: Route | Label, history: number, now: number): void {
    const { neighbor, room, context: { guard } } = this;
    const trafficClass = neighbor.quality.countsByClass ? classOf(packet) : CLASS.bestEffort;
    header.report = neighbor.quality.report;
    header.incarnation = neighbor.incarnation;
    if (route instanceof Route) {
      header.kind = KIND.unicast;
      header.prefixLength = route.prefix.length;
      header.metricType = route.metricType;
      header.issuer = route.issuer;
    } else {
      header.kind = route.kind;
      header.number = route.number;
    }
    for (let start = packet.start; start < packet.end && guard.canSeal(neighbor); start += room) {
      const end = Math.min(packet.end, start + room);
      header.flags = history | (start > packet.start ? FLAG.continued : 0) |
        (end < packet.end ? FLAG.more : 0) | trafficClass << CLASS_SHIFT;
      header.counter = neighbor.quality.nextCounter(trafficClass);
      if (!this.#write(packet.bytes, start, end)) break;
    }
    if (!(route instanceof Route)) return;
    this.#noteSent();
    this.#unanswered.keep(packet, history, now - neighbor.monitor.silentSince);
    if (neighbor.answersTrains && packet.length <= room) {
      (this.#lanes[trafficClass].sent ??= new SentFrames()).keep(
        header.counter,
        packet,
        history,
        now,
      );
    }
  }

  /** Sends `header` and these octets as one frame. False if there is no room for it. */
  #write(bytes: Uint8Array, start: number, end: number): boolean {
    const { neighbor, context: { output, guard } } = this;
    const size = guard.head + FRAME_HEADER_SIZE + end - start + guard.tail;
    const at = output.reserveFrame(neighbor, size, header.trafficClass);
    if (at === undefined) return false;
    header.write(output.frames, at + guard.head);
    copyBytes(bytes, start, end, output.frames, at + guard.head + FRAME_HEADER_SIZE);
    guard.seal(neighbor, output.frames, at, at + size);
    return true;
  }

  #noteSent(): void {
    if (this.neighbor.monitor.isAnswered) this.#unanswered.clear();
    this.neighbor.monitor.dataSent();
  }

  /** Takes one piece of a packet, and returns the packet once it is whole. */
  reassemble(frame: FrameHeader, piece: Uint8Array): Uint8Array | undefined {
    const { flags, counter, trafficClass } = frame;
    const lane = this.#lanes[trafficClass];
    const isFirst = !(flags & FLAG.continued);
    const follows = !isFirst && lane.pieces.length > 0 && counter === lane.nextPiece &&
      lane.piecesSize + piece.length <= MAX_PACKET_SIZE;
    if (!follows) {
      if (!isFirst || lane.pieces.length > 0) this.context.counters.droppedIncomplete++;
      lane.pieces.length = lane.piecesSize = 0;
      if (!isFirst) return undefined;
    }
    lane.pieces.push(piece);
    lane.piecesSize += piece.length;
    lane.nextPiece = (counter + 1) & 0xffff;
    return flags & FLAG.more ? undefined : concatBytes(...lane.pieces.splice(0));
  }
}
