// Data across one link to one neighbour: framing, and pieces where the link is too narrow.
import type { Neighbor } from "../aodv/neighbor_set.ts";
import type { Route } from "../aodv/route.ts";
import { concatBytes, copyBytes } from "../ip/bytes.ts";
import { type IpPacket, udpOverhead } from "../ip/packet.ts";
import type { ForwardingCounters } from "./counters.ts";
import { FLAG, FRAME_HEADER_SIZE, FrameHeader, KIND } from "./frame.ts";
import { UnansweredPackets } from "./unanswered_packets.ts";

/** Where frames and delivered packets go. */
export interface Output {
  /** The array that frames are written into. */
  readonly frames: Uint8Array;
  /** Takes a datagram of `size` octets for a neighbour, and returns where to write it. */
  reserveFrame(to: Neighbor, size: number): number;
  /** Hands a packet to this host. The view is valid only during the call. */
  deliver(packet: IpPacket): void;
}

/** A neighbour that claims a smaller MTU is not believed: every IPv4 host takes this much. */
const MIN_MTU = 576;
const MAX_PACKET_SIZE = 0xffff;

const header = new FrameHeader();

export class Hop {
  readonly unanswered: UnansweredPackets;
  #pieces: Uint8Array[] = [];
  #piecesSize = 0;
  #nextPiece = 0;

  constructor(
    readonly neighbor: Neighbor,
    private readonly output: Output,
    private readonly counters: ForwardingCounters,
    resendBufferBytes: number,
  ) {
    this.unanswered = new UnansweredPackets(resendBufferBytes);
  }

  /** The largest packet that fits one frame. */
  get room(): number {
    const { link, mtu, address } = this.neighbor;
    const narrowest = Math.max(MIN_MTU, Math.min(link.mtu, mtu));
    return narrowest - udpOverhead(address.length) - FRAME_HEADER_SIZE;
  }

  send(packet: IpPacket, route: Route, history: number): void {
    const { neighbor, output, room } = this;
    header.kind = KIND.unicast;
    header.report = neighbor.quality.report;
    header.incarnation = neighbor.incarnation;
    header.prefixLength = route.prefix.length;
    header.metricType = route.metricType;
    header.issuer = route.issuer;
    for (let start = packet.start; start < packet.end; start += room) {
      const end = Math.min(packet.end, start + room);
      header.flags = history | (start > packet.start ? FLAG.continued : 0) |
        (end < packet.end ? FLAG.more : 0);
      header.counter = neighbor.quality.nextCounter();
      const at = output.reserveFrame(neighbor, FRAME_HEADER_SIZE + end - start);
      header.write(output.frames, at);
      copyBytes(packet.bytes, start, end, output.frames, at + FRAME_HEADER_SIZE);
    }
    if (neighbor.monitor.isAnswered) this.unanswered.clear();
    neighbor.monitor.dataSent();
    this.unanswered.keep(packet, history, neighbor.monitor.silence);
  }

  /** Takes one piece of a packet, and returns the packet once it is whole. */
  reassemble({ flags, counter }: FrameHeader, piece: Uint8Array): Uint8Array | undefined {
    const isFirst = !(flags & FLAG.continued);
    const follows = !isFirst && this.#pieces.length > 0 && counter === this.#nextPiece &&
      this.#piecesSize + piece.length <= MAX_PACKET_SIZE;
    if (!follows) {
      if (!isFirst || this.#pieces.length > 0) this.counters.droppedIncomplete++;
      this.#takePieces();
      if (!isFirst) return undefined;
    }
    this.#pieces.push(piece);
    this.#piecesSize += piece.length;
    this.#nextPiece = (counter + 1) & 0xffff;
    return flags & FLAG.more ? undefined : concatBytes(...this.#takePieces());
  }

  #takePieces(): Uint8Array[] {
    this.#piecesSize = 0;
    return this.#pieces.splice(0);
  }
}
