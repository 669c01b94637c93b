// The sockets that take privileges to open: a low port, a device of their own, and large buffers.
import { closeDescriptor, Descriptor, SystemError } from "../../../../ffi/libc.ts";
import { RoutedSocket } from "../../../../ffi/routed_udp.ts";
import { type Device, UdpSocket } from "../../../../ffi/udp.ts";
import { MANET_PORT } from "../../../aodv/numbers.ts";
import { Failure, reasonOf } from "../../../base/failure.ts";
import { type Address, IPV4_SIZE, IPV6_SIZE } from "../../../ip/address.ts";
import type { AcceptingSockets, LinkSockets } from "../../boundary/calls.ts";

// Datagrams for a neighbour that has vanished wait in the kernel for ARP or ND, up to 208 KiB for
// each, and count against the socket. There must be room left for the other neighbours.
const SEND_BUFFER = 1024 * 1024;
const RECEIVE_BUFFER = 2 * 1024 * 1024;

export function openLinkSockets(device: Device, dataPort: number): LinkSockets {
  using opened = new DisposableStack();
  // IPv6 comes first, so that a neighbour with both families is known by that address.
  const families = [IPV6_SIZE, IPV4_SIZE].flatMap((addressSize) => {
    const [control, data] = [MANET_PORT, dataPort].map((port) => {
      const socket = openSocket(new Uint8Array(addressSize), device, port);
      return socket && opened.adopt(socket, closeDescriptor);
    });
    return control && data ? [{ addressSize, control, data }] : [];
  });
  opened.move();
  return { index: device.index, families };
}

export function openAcceptingSockets(port: number): AcceptingSockets {
  using opened = new DisposableStack();
  const families = [IPV6_SIZE, IPV4_SIZE].flatMap((addressSize) => {
    const socket = explained(port, "for tunnels", () => new RoutedSocket(addressSize, port));
    return socket ? [{ addressSize, socket: opened.adopt(socket, closeDescriptor) }] : [];
  });
  opened.move();
  return { port, families };
}

/** Undefined if the kernel lacks the family. */
export function openSocket(address: Address, device: Device, port: number): Descriptor | undefined {
  return explained(port, `on ${device.name}`, () => {
    const socket = new UdpSocket(address, device, port);
    socket.setBuffers(SEND_BUFFER, RECEIVE_BUFFER);
    return socket;
  });
}

function explained(port: number, use: string, open: () => { fd: number }): Descriptor | undefined {
  try {
    return new Descriptor(open().fd);
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    if (error.code === "EAFNOSUPPORT") return undefined;
    throw new Failure(
      `Cannot use UDP port ${port} ${use}: ${reasonOf(error)}`,
      error.code === "EADDRINUSE"
        ? `Stop the other router or program that has it; \`ss -ulpn sport = ${port}\` names it.`
        : "Run with sudo, or give the service CAP_NET_BIND_SERVICE and CAP_NET_RAW.",
    );
  }
}
