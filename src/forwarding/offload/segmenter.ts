// TCP segmentation offload: the kernel hands over up to 64 KiB at once, and this cuts it into the
// packets that it stands for. Their checksums are left pending, for the far kernel to skip.
import { read16, read32, write16, write32 } from "../../ip/bytes.ts";
import { fold } from "../../ip/checksum.ts";
import { IpPacket, IPV4 } from "../../ip/packet.ts";
import { finishChecksum, isPlainTcp, TCP, TCP_FLAG, tcpHeaderSize } from "../../ip/tcp.ts";
import { GSO, NEEDS_CHECKSUM, readField, VIRTIO, VIRTIO_HEADER_SIZE } from "./virtio.ts";

export interface PacketSink {
  fromHost(bytes: Uint8Array, start: number, end: number, isChecksumPending: boolean): void;
}

const packet = new IpPacket();

/** Takes a virtio header and its packet at `bytes[start, end)`, and overwrites them as it goes. */
export function segment(bytes: Uint8Array, start: number, end: number, sink: PacketSink): void {
  const first = start + VIRTIO_HEADER_SIZE;
  if (!(bytes[start + VIRTIO.flags] & NEEDS_CHECKSUM) || !packet.view(bytes, first, end)) {
    return sink.fromHost(bytes, first, end, false);
  }
  const transport = readField(bytes, start + VIRTIO.checksumStart);
  const field = transport + readField(bytes, start + VIRTIO.checksumOffset);
  // A tunnel's inner checksum, or one behind extension headers, is not the one a receiver expects.
  const mayPend = isPlainTcp(packet) && packet.payloadAt === first + transport;
  if (bytes[start + VIRTIO.gsoType] === GSO.none) {
    if (!mayPend) finishChecksum(packet, first + transport, first + field);
    return sink.fromHost(bytes, first, end, mayPend);
  }

  const size = readField(bytes, start + VIRTIO.segmentSize);
  const headerSize = transport + tcpHeaderSize(bytes, first + transport);
  const flags = bytes[first + transport + TCP.flags];
  const sequence = read32(bytes, first + transport + TCP.sequence);
  const identification = read16(bytes, first + IPV4.identification);
  // The pseudo-header's sum, less the length that it was made with.
  const addresses = read16(bytes, first + field) + (0xffff - (end - first - transport));

  for (let at = first, index = 0; at + headerSize < end; at += size, index++) {
    // Each header is written over the tail of the segment before, which has been sent by now.
    if (index > 0) bytes.copyWithin(at, at - size, at - size + headerSize);
    const last = Math.min(end, at + headerSize + size);
    const tcp = at + transport;
    const cleared = (index > 0 ? TCP_FLAG.cwr : 0) | (last < end ? TCP_FLAG.fin | TCP_FLAG.psh : 0);
    bytes[tcp + TCP.flags] = flags & ~cleared;
    write32(bytes, tcp + TCP.sequence, sequence + index * size);
    write16(bytes, at + field, fold(addresses + last - tcp));
    if (packet.isIpv4) write16(bytes, at + IPV4.identification, identification + index);
    packet.start = at;
    packet.resize(last - at);
    if (!mayPend) finishChecksum(packet, tcp, at + field);
    sink.fromHost(bytes, at, last, mayPend);
  }
}
