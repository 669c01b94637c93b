// The packets that the mesh needs a firewall to pass, with an example of each kind.
import { LL_MANET_ROUTERS, MANET_PORT } from "../../../aodv/numbers.ts";
import { GUEST_PORT } from "../../../config/guests.ts";
import { REDIRECTED_DNS_PORT } from "../../../config/names.ts";
import type { Settings } from "../../../config/settings.ts";
import { type Address, IPV4_SIZE, isLinkLocal, parseAddress } from "../../../ip/address.ts";
import type { Port, PortRange } from "../../../ip/port.ts";
import { formatPrefix, parsePrefix, type Prefix } from "../../../ip/prefix.ts";
import { listLinks } from "../../system/links.ts";
import { listRoutes } from "../../system/routes.ts";
import { findLans, type Lan } from "../needs/roles.ts";
import { DHCP_PORT } from "./guest_rules.ts";
import { FAR_AWAY } from "../needs/uplink.ts";

/** It crosses to another process as JSON, so prefixes are text. */
export interface Traffic {
  /** Every device that a rule may name, with its addresses. */
  readonly devices: Record<string, string[]>;
  readonly tun: string;
  readonly interfaces: string[];
  readonly dataPort: number;
  /** The ports of this host that members are meant to reach. */
  readonly ports: Port[];
  /** The port of `--accept-links`, and the devices by which calls may come. */
  readonly accepting?: { port: number; devices: string[] };
  readonly uplink?: { device: string; masquerades: boolean };
  readonly lans: { device: string; prefix: string }[];
  /** The one among those on which this host serves guests. */
  readonly guests?: string;
  readonly guestsGoOutside?: boolean;
}

/** What one rule would accept. With both devices, it is forwarded. */
export interface Opening {
  readonly from?: string;
  readonly to?: string;
  /** A port, neighbour discovery, or the replies to what has gone the other way. */
  readonly only?: number | "discovery" | "replies";
  /** Otherwise the port is UDP's. */
  readonly isTcp?: boolean;
}

export interface Sample {
  readonly opening: Opening;
  readonly source: Address;
  readonly destination: Address;
  readonly kind: Port | "echo" | "solicitation" | "advertisement";
  readonly sourcePort?: number;
}

const ANY_PORT = 40_000;
const GROUPS = [LL_MANET_ROUTERS.ipv4, LL_MANET_ROUTERS.ipv6].map(parseAddress);
/** For a link that has none yet, as a radio before `join`. */
const LINK_LOCAL = ["169.254.1.1/16", "fe80::1/64"];

const DNS_PORTS = (["udp", "tcp"] as const).map((protocol) => ({
  protocol,
  port: REDIRECTED_DNS_PORT,
}));

function endsOf({ protocol, port, last = port }: PortRange): Port[] {
  return [...new Set([port, last])].map((port) => ({ protocol, port }));
}

export function trafficOf(
  settings: Settings,
  tun: string,
  addresses: Prefix[],
  allowed: PortRange[] | undefined,
  guests?: Lan,
): Traffic {
  const { interfaces, data_port: dataPort, gateway, masquerade, chat, accept_links: port } =
    settings;
  const devices = Object.fromEntries(
    listLinks().map((it) => [it.name, it.addresses.map(formatPrefix)]),
  );
  for (const name of interfaces) if (!devices[name]?.length) devices[name] = LINK_LOCAL;
  return {
    devices: { ...devices, [tun]: addresses.map(formatPrefix) },
    tun,
    interfaces,
    dataPort,
    ports: [
      ...allowed?.flatMap(endsOf) ??
        (chat.enabled ? [{ protocol: "udp" as const, port: chat.port }] : []),
      ...gateway === undefined ? [] : DNS_PORTS,
    ],
    accepting: port === undefined ? undefined : { port, devices: waysIn(tun) },
    uplink: gateway !== undefined && devices[gateway]
      ? { device: gateway, masquerades: masquerade }
      : undefined,
    guests: guests && devices[guests.device] && guests.device,
    guestsGoOutside: settings.guest_uplink,
    lans: [...findLans(settings, tun), ...guests && devices[guests.device] ? [guests] : []].map((
      { device, prefix },
    ) => ({
      device,
      prefix: formatPrefix(prefix),
    })),
  };
}

/** Those that have a default route, or else all that have any. */
function waysIn(tun: string): string[] {
  const routes = listRoutes().filter(({ device, prefix }) =>
    device !== tun && device !== "lo" && !isLinkLocal(prefix.address)
  );
  const defaults = routes.filter(({ prefix }) => prefix.length === 0);
  return [...new Set((defaults.length > 0 ? defaults : routes).map(({ device }) => device))];
}

/** Another host on the same network. Each number gives another, so that no flow seems a reply. */
export function neighborOf(own: Address, number: number): Address {
  return own.with(own.length - 1, own.at(-1)! ^ number || 4);
}

function outsideOf(own: Address): Address {
  return FAR_AWAY.find(({ length }) => length === own.length)!;
}

export function samplesOf(traffic: Traffic): Sample[] {
  const { devices, tun, interfaces } = traffic;
  const ownOn = (device: string) => {
    const all = devices[device].map((it) => parsePrefix(it).address);
    const preferred = [...all.filter((it) => isLinkLocal(it)), ...all];
    return [...Map.groupBy(preferred, ({ length }) => length).values()].map(([first]) => first);
  };
  return [
    ...interfaces.flatMap((device) => ownOn(device).flatMap((own) => onLink(traffic, device, own))),
    ...ownOn(tun).flatMap((own) => [...ofHost(traffic, own), ...forwarded(traffic, own)]),
    ...fromGuests(traffic),
    ...fromCallers(traffic),
  ];
}

function fromCallers({ accepting, devices }: Traffic): Sample[] {
  return accepting?.devices.flatMap((device) => {
    const own = (devices[device] ?? []).map((it) => parsePrefix(it).address).filter((it) =>
      !isLinkLocal(it)
    );
    return [...Map.groupBy(own, ({ length }) => length).values()].map(([destination]): Sample => ({
      opening: { from: device, only: accepting.port },
      source: outsideOf(destination),
      destination,
      kind: { protocol: "udp", port: accepting.port },
      sourcePort: ANY_PORT,
    }));
  }) ?? [];
}

function fromGuests({ guests, lans, uplink, guestsGoOutside }: Traffic): Sample[] {
  const lan = lans.findLast(({ device }) => device === guests);
  if (!lan) return [];
  const own = parsePrefix(lan.prefix).address;
  const [guest, far] = [neighborOf(own, 3), outsideOf(own)];
  const ports = [
    ...[["udp", DHCP_PORT], ["udp", GUEST_PORT], ["tcp", GUEST_PORT]] as const,
    // Only an outside name has an answer that is too long for UDP.
    ...guestsGoOutside ? [["tcp", REDIRECTED_DNS_PORT] as const] : [],
  ];
  const toHost = ports.map(([protocol, port]): Sample => ({
    opening: { from: guests, only: port, isTcp: protocol === "tcp" },
    source: guest,
    destination: own,
    kind: { protocol, port },
    sourcePort: ANY_PORT,
  }));
  if (!guestsGoOutside || !uplink) return toHost;
  return [...toHost, {
    opening: { from: guests, to: uplink.device },
    source: guest,
    destination: far,
    kind: { protocol: "udp", port: 443 },
    sourcePort: ANY_PORT,
  }, {
    opening: { from: uplink.device, to: guests, only: "replies" },
    source: far,
    destination: guest,
    kind: { protocol: "udp", port: ANY_PORT },
    sourcePort: 443,
  }];
}

function onLink({ dataPort }: Traffic, device: string, own: Address): Sample[] {
  const group = GROUPS.find(({ length }) => length === own.length)!;
  const udp = (port: number) => ({ protocol: "udp" as const, port });
  const ways = [
    { side: { from: device }, source: neighborOf(own, 1), destination: own },
    { side: { to: device }, source: own, destination: neighborOf(own, 2) },
  ];
  return ways.flatMap(({ side, ...ends }): Sample[] => {
    const control = {
      ...ends,
      opening: { ...side, only: MANET_PORT },
      kind: udp(MANET_PORT),
      sourcePort: MANET_PORT,
    };
    const discovery = own.length === IPV4_SIZE ? [] : ["solicitation", "advertisement"] as const;
    return [
      control,
      { ...control, destination: group },
      { ...ends, opening: { ...side, only: dataPort }, kind: udp(dataPort), sourcePort: ANY_PORT },
      ...discovery.map((kind) => ({
        ...ends,
        opening: { ...side, only: "discovery" as const },
        kind,
      })),
    ];
  });
}

function ofHost({ tun, ports }: Traffic, own: Address): Sample[] {
  return ["echo" as const, ...ports].flatMap((kind) => [
    {
      opening: { from: tun },
      source: neighborOf(own, 1),
      destination: own,
      kind,
      sourcePort: ANY_PORT,
    },
    {
      opening: { to: tun },
      source: own,
      destination: neighborOf(own, 2),
      kind,
      sourcePort: ANY_PORT,
    },
  ]);
}

function forwarded({ devices, tun, uplink, lans }: Traffic, own: Address): Sample[] {
  const hasFamily = (text: string) => {
    const { address } = parsePrefix(text);
    return address.length === own.length && !isLinkLocal(address);
  };
  const behind = [
    ...uplink && devices[uplink.device].some(hasFamily)
      ? [{ device: uplink.device, far: outsideOf(own), isReplyOnly: uplink.masquerades }]
      : [],
    ...lans.filter(({ prefix }) => hasFamily(prefix))
      .map(({ device, prefix }) => ({
        device,
        far: neighborOf(parsePrefix(prefix).address, 3),
        isReplyOnly: false,
      })),
  ];
  const member = neighborOf(own, 1);
  const udp = (port: number) => ({ protocol: "udp" as const, port });
  return behind.flatMap(({ device, far, isReplyOnly }): Sample[] => [
    {
      opening: { from: tun, to: device },
      source: member,
      destination: far,
      kind: udp(443),
      sourcePort: ANY_PORT,
    },
    {
      opening: { from: device, to: tun, only: isReplyOnly ? "replies" : undefined },
      source: far,
      destination: member,
      kind: udp(isReplyOnly ? ANY_PORT : ANY_PORT + 1),
      sourcePort: 443,
    },
  ]);
}
