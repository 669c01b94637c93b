// From live tunnels to reports.
import { tunnelCost } from "../aodv/link/tunnel_link.ts";
import { formatSize } from "../base/units.ts";
import { formatServer } from "../config/server.ts";
import type { TunnelReport } from "../control/link_reports.ts";
import type { Warning } from "../control/reports.ts";
import type { Trouble } from "../forwarding/tunnel/caller.ts";
import type { Endpoint } from "../forwarding/tunnel/messages.ts";
import { KEEPALIVE, type Tunnel } from "../forwarding/tunnel/tunnel.ts";
import { formatAddress, IPV4_SIZE } from "../ip/address.ts";
import { udpOverhead } from "../ip/packet.ts";
import { MEAN_HELLO_SIZE } from "../security/tunnel_cipher.ts";
import type { Call, Tunnels } from "./tunnels.ts";

const HOUR = 3_600_000;

function formatEndpoint({ address, port }: Endpoint): string {
  return formatServer({ host: formatAddress(address), port });
}

function idleBytesPerHour({ isUp, keepaliveSize }: Tunnel): number {
  return isUp ? keepaliveSize * HOUR / KEEPALIVE : 0;
}

export function describeChange(tunnel: Tunnel, target: string | undefined): string {
  const { name, isUp, remote } = tunnel;
  const way = target === undefined ? `from ${formatEndpoint(remote!)}` : `to ${target}`;
  const spending = `${formatSize(idleBytesPerHour(tunnel))} an hour when idle`;
  return `${name}, the link ${way}, is ${isUp ? `up, and spends ${spending}` : "down"}`;
}

function troubleOf({ server, caller, lookUpError }: Call): Omit<Warning, "check"> | undefined {
  const troubles: Record<Trouble, [string, string]> = {
    no_address: [
      `${server.host} does not resolve (${lookUpError})`,
      "Check the name and this host's uplink, or give an address. It is tried again.",
    ],
    no_route: [
      "this host has no way there, other than through the mesh",
      "Check its uplink. A tunnel never goes by the mesh's gateways. It is tried again.",
    ],
    no_answer: [
      "nothing answers",
      `The far laptop needs the same key, --accept-links ${server.port}, and that UDP port open in its firewall and forwarded by any NAT before it.`,
    ],
    own_port: ["that is this router's own port", "Give --link-to the other laptop's address."],
  };
  if (!caller.trouble || caller.tunnel.isUp) return undefined;
  const [text, remedy] = troubles[caller.trouble];
  return { text, remedy };
}

function describeTunnel(tunnel: Tunnel, now: number): TunnelReport {
  const { name, isUp, remote, neighbor, lastHeard, bytesSent, bytesReceived, tunnel: path } =
    tunnel;
  return {
    name,
    state: isUp ? "up" : "down",
    remote: remote && formatEndpoint(remote),
    lastHeardMsAgo: remote && Math.round(now - lastHeard),
    ...isUp && {
      neighbor: formatAddress(neighbor!),
      roundTripMs: Number(path.roundTrip.toFixed(1)),
      rate: path.rate,
      pathMtu: path.mtu,
      cost: tunnelCost(path),
    },
    bytesSent,
    bytesReceived,
    idleBytesPerHour: idleBytesPerHour(tunnel),
  };
}

export function describeTunnels({ calls, accepting }: Tunnels, now: number): TunnelReport[] {
  const called = [...calls].map(([to, call]): TunnelReport => {
    const { tunnel, hellos, wait } = call.caller;
    const report = { ...describeTunnel(tunnel, now), to, localPorts: call.sockets.ports };
    if (tunnel.isUp) return report;
    const size = MEAN_HELLO_SIZE + udpOverhead(tunnel.remote?.address.length ?? IPV4_SIZE);
    const idleBytesPerHour = Math.round(hellos * size * HOUR / wait);
    return { ...report, state: "calling", problem: troubleOf(call)?.text, idleBytesPerHour };
  });
  return [...called, ...accepting?.acceptor.listed.map((it) => describeTunnel(it, now)) ?? []];
}

export function tunnelWarnings({ calls }: Tunnels): Warning[] {
  return [...calls].flatMap(([to, call]) => {
    const trouble = troubleOf(call);
    if (!trouble) return [];
    return { ...trouble, check: "tunnel", text: `The link to ${to} is down: ${trouble.text}` };
  });
}
