// struct virtio_net_hdr, which precedes each packet on a TUN device that has offloads. Its fields
// are in the host's order, which is little-endian on both systems that Fieldhop runs on.

export const VIRTIO_HEADER_SIZE = 10;

export const VIRTIO = {
  flags: 0,
  gsoType: 1,
  headerSize: 2,
  segmentSize: 4,
  checksumStart: 6,
  checksumOffset: 8,
} as const;

export const NEEDS_CHECKSUM = 1;
export const GSO = { none: 0, tcpv4: 1, tcpv6: 4 } as const;

export function readField(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8);
}

export function writeField(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >> 8;
}
