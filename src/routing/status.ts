import type { RoutingStatus, Status } from "../control/reports.ts";
import { formatPrefix } from "../ip/prefix.ts";
import { BUILTIN } from "../security/builtin.ts";
import { describeSecurity } from "./describe.ts";
import { describeTunnels, tunnelWarnings } from "./describe_tunnels.ts";
import { gatewayWarnings } from "./gateway_warnings.ts";
import type { RoutingLoop } from "./loop.ts";

export function describeStatus(loop: RoutingLoop): RoutingStatus {
  const { forwarder: { router, buffer, guard }, device, launch, io, extensions, tunnels } = loop;
  const acceptLinks = tunnels?.accepting?.port;
  const reports = tunnels ? describeTunnels(tunnels, router.now) : [];
  return {
    name: launch.name,
    addresses: device.addresses.map(formatPrefix),
    forwarding: router.links.size > 0 || acceptLinks !== undefined || reports.length > 0,
    device: { name: device.tun.name, mtu: device.mtu },
    interfaces: [
      ...loop.interfaces.all.map(({ name, isUsable, mtu, addresses }) => (
        { name, up: isUsable, mtu, addresses: addresses.map(formatPrefix) }
      )),
      ...[...router.links].flatMap(({ name, mtu, tunnel }) =>
        tunnel
          ? {
            name,
            up: true,
            mtu,
            addresses: io.tunnelSources.map((address) => formatPrefix({ address, length: 64 })),
            roundTripMs: Number(tunnel.roundTrip.toFixed(1)),
          }
          : []
      ),
    ],
    tunnels: reports,
    acceptLinks,
    dataPort: launch.settings.data_port,
    security: describeSecurity(router, guard),
    dataPath: describeDataPath(loop),
    warnings: [...gatewayWarnings(loop.forwarder), ...tunnels ? tunnelWarnings(tunnels) : []],
    seqNum: router.seqNum.current,
    uptimeMs: Math.round(router.now - loop.startedAt),
    tables: {
      routes: router.routes.size,
      neighbors: router.neighbors.size,
      multicastMessages: router.multicastMessages.size,
      routeErrors: router.routeErrors.size,
      discoveries: router.discoveries.size,
      ...Object.assign({}, ...extensions.map((it) => it.tables?.())),
      bufferedPackets: buffer.size,
    },
    counters: Object.assign(
      {},
      ...[loop.forwarder, router, ...extensions, guard, io, tunnels].map((it) => it?.counters),
    ),
  };
}

function describeDataPath(
  { device, launch, io, interfaces, crypto }: RoutingLoop,
): Status["dataPath"] {
  const offloads = {
    tunOffload: device.tun.hasOffloads,
    udpGso: launch.settings.offload && io.nextHops.all.every(({ batch }) => batch.maySegment),
    udpGro: interfaces.all.every(({ coalesces }) => coalesces),
  };
  const cipher = crypto && (crypto === BUILTIN ? "builtin" : "libcrypto");
  const tuned = [...Object.values(offloads), ...cipher ? [cipher === "libcrypto"] : []];
  const mode = tuned.every(Boolean) ? "tuned" : tuned.some(Boolean) ? "partly tuned" : "plain";
  return { mode, ...offloads, cipher };
}
