// Sends whole IP packets as this host's own, so that they pass its firewall's output hook (raw(7)).
import { check, CLOEXEC, cString, libc } from "./libc.ts";
import { MessageSocket } from "./message_socket.ts";
import { AF_INET, AF_INET6 } from "./udp.ts";

const SOCK_RAW = 3;
const IPPROTO_RAW = 255;
const BIND_TO_DEVICE = [1, 25] as const;

export function sendRaw(device: string, destination: Uint8Array, packet: Uint8Array): void {
  const isIpv4 = destination.length === 4;
  const family = isIpv4 ? AF_INET : AF_INET6;
  const socket = new MessageSocket(
    check(libc.socket(family, SOCK_RAW | CLOEXEC, IPPROTO_RAW), "socket"),
  );
  const name = cString(device);
  libc.setsockopt(socket.fd, ...BIND_TO_DEVICE, name, name.length);
  const to = new Uint8Array(isIpv4 ? 16 : 28);
  to[0] = family;
  to.set(destination, isIpv4 ? 4 : 8);
  socket.send(packet, { to });
  socket.close();
}
