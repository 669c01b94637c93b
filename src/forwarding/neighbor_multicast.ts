// A packet to LL-MANET-Routers in IPv4 is for the routers in range. It crosses each link once, as
// one multicast frame, which nobody acknowledges or forwards. Chat gives a cell a file this way.
import type { Link } from "../aodv/link/link.ts";
import { LL_MANET_ROUTERS } from "../aodv/numbers.ts";
import { parseAddress } from "../ip/address.ts";
import { type IpPacket, udpOverhead } from "../ip/packet.ts";
import { contains, hostPrefix } from "../ip/prefix.ts";
import { classOf } from "../ip/traffic_class.ts";
import { CLASS_SHIFT, KIND } from "../security/frame_kind.ts";
import { FRAME_HEADER_SIZE, FrameHeader } from "./frame.ts";
import type { HopContext } from "./hop/hop.ts";

const GROUP = hostPrefix(parseAddress(LL_MANET_ROUTERS.ipv4));
const header = Object.assign(new FrameHeader(), { kind: KIND.multicast });

export function isForNeighbors({ bytes, destinationAt, addressSize }: IpPacket): boolean {
  return contains(GROUP, bytes, destinationAt, addressSize);
}

export function multicastToNeighbors(
  { guard, output, counters }: HopContext,
  links: Iterable<Link>,
  packet: IpPacket,
): void {
  const datagram = new Uint8Array(guard.head + FRAME_HEADER_SIZE + packet.length + guard.tail);
  header.flags = classOf(packet) << CLASS_SHIFT;
  header.write(datagram, guard.head);
  datagram.set(packet.bytes.subarray(packet.start, packet.end), guard.head + FRAME_HEADER_SIZE);
  guard.sealForAll(datagram);
  for (const link of links) {
    const [source] = output.sources(link);
    if (!source) continue;
    if (udpOverhead(source.length) + datagram.length > link.mtu) counters.droppedTooBig++;
    else output.multicastFrame(link, source, datagram, header.trafficClass);
  }
  counters.packetsMulticast++;
}
