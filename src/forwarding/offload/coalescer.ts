// The reverse of segmentation: TCP segments that follow each other go to the kernel as one packet.
// Only those with a pending checksum are joined, so there is none to verify or to lose.
import { copyBytes, read32, write16 } from "../../ip/bytes.ts";
import { IpPacket, IPV4, IPV6, PROTOCOL } from "../../ip/packet.ts";
import { TCP, TCP_FLAG, tcpHeaderSize } from "../../ip/tcp.ts";
import { GSO, NEEDS_CHECKSUM, VIRTIO, VIRTIO_HEADER_SIZE, writeField } from "./virtio.ts";

const MAX_SIZE = 0xffff;

export class Coalescer {
  /** The packet being built, behind room for its virtio header. */
  readonly #joined = new IpPacket();
  #headerSize = 0;
  #segmentSize = 0;
  #segments = 0;

  /** Builds in `bytes` from `base` on, and calls `write` with the end of each finished packet. */
  constructor(
    private readonly bytes: Uint8Array,
    private readonly base: number,
    private readonly write: (end: number) => void,
  ) {}

  /** A pending checksum implies plain TCP. */
  add(packet: IpPacket, isChecksumPending: boolean): void {
    const { bytes } = this;
    const joined = this.#joined;
    if (!isChecksumPending || !this.#isContinuedBy(packet)) {
      return this.#begin(packet, isChecksumPending);
    }
    const payload = packet.start + this.#headerSize;
    const flags = packet.bytes[packet.payloadAt + TCP.flags];
    copyBytes(packet.bytes, payload, packet.end, bytes, joined.end);
    joined.end += packet.end - payload;
    bytes[joined.payloadAt + TCP.flags] = flags;
    this.#segments++;
    if (flags !== TCP_FLAG.ack || packet.end - payload < this.#segmentSize) this.flush();
  }

  flush(): void {
    const { bytes, base } = this;
    const joined = this.#joined;
    if (this.#segments === 0) return;
    const tcp = joined.payloadAt;
    bytes[base + VIRTIO.flags] = NEEDS_CHECKSUM;
    writeField(bytes, base + VIRTIO.checksumStart, tcp - joined.start);
    writeField(bytes, base + VIRTIO.checksumOffset, TCP.checksum);
    if (this.#segments > 1) {
      bytes[base + VIRTIO.gsoType] = joined.isIpv4 ? GSO.tcpv4 : GSO.tcpv6;
      writeField(bytes, base + VIRTIO.headerSize, this.#headerSize);
      writeField(bytes, base + VIRTIO.segmentSize, this.#segmentSize);
      joined.resize(joined.length);
      write16(bytes, tcp + TCP.checksum, joined.pseudoHeaderSum(PROTOCOL.tcp, joined.end - tcp));
    }
    this.#segments = 0;
    this.write(joined.end);
  }

  #begin(packet: IpPacket, isChecksumPending: boolean): void {
    const { bytes, base } = this;
    const start = base + VIRTIO_HEADER_SIZE;
    this.flush();
    for (let at = base; at < start; at++) bytes[at] = 0;
    copyBytes(packet.bytes, packet.start, packet.end, bytes, start);
    if (!isChecksumPending) return this.write(start + packet.length);

    const joined = this.#joined;
    joined.view(bytes, start, start + packet.length);
    this.#headerSize = joined.payloadAt - start + tcpHeaderSize(bytes, joined.payloadAt);
    this.#segmentSize = joined.length - this.#headerSize;
    this.#segments = 1;
    if (this.#segmentSize === 0 || bytes[joined.payloadAt + TCP.flags] !== TCP_FLAG.ack) {
      this.flush();
    }
  }

  #isContinuedBy(packet: IpPacket): boolean {
    const joined = this.#joined;
    const size = packet.length - this.#headerSize;
    if (this.#segments === 0 || size <= 0 || size > this.#segmentSize) return false;
    const tcp = joined.payloadAt - joined.start;
    const sequence = read32(this.bytes, joined.payloadAt + TCP.sequence) + joined.length -
      this.#headerSize;
    // The headers must be the same, except for lengths, checksums, sequence numbers and IP ids.
    return joined.length + size <= MAX_SIZE &&
      this.#same(packet, 0, joined.isIpv4 ? IPV4.totalLength : IPV6.payloadLength) &&
      this.#same(packet, IPV4.fragment, joined.isIpv4 ? IPV4.checksum : IPV4.source) &&
      this.#same(packet, IPV4.source, tcp + TCP.sequence) &&
      read32(packet.bytes, packet.start + tcp + TCP.sequence) === sequence >>> 0 &&
      this.#same(packet, tcp + TCP.acknowledgment, tcp + TCP.flags) &&
      (packet.bytes[packet.start + tcp + TCP.flags] & ~TCP_FLAG.psh) === TCP_FLAG.ack &&
      this.#same(packet, tcp + TCP.window, tcp + TCP.checksum) &&
      this.#same(packet, tcp + TCP.checksum + 2, this.#headerSize);
  }

  #same({ bytes: theirs, start }: IpPacket, from: number, to: number): boolean {
    const { bytes: ours, start: base } = this.#joined;
    for (let at = from; at < to; at++) if (ours[base + at] !== theirs[start + at]) return false;
    return true;
  }
}
