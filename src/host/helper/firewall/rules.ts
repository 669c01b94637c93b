// The nftables rules that keep the mesh apart from the host's other networks. This only writes the
// text; `rule_table.ts` puts it in place. A plain router's rules need no connection tracking.
import { FILE_FLAG } from "../../../config/chat.ts";
import { formatAddress } from "../../../ip/address.ts";
import { sameBytes } from "../../../ip/bytes.ts";
import { UDP_HEADER_SIZE } from "../../../ip/packet.ts";
import { hostPrefix, lastAddress, type Prefix } from "../../../ip/prefix.ts";
import type { PortRange } from "../../../ip/port.ts";
import { LOWER_EFFORT } from "../../../ip/traffic_class.ts";
import type { Lan } from "../needs/roles.ts";
import { guestChains, type Guests } from "./guest_rules.ts";
import { meshNames, toMeshNames } from "./name_rules.ts";
import { outsideChains, redirectedDns } from "./outside_rules.ts";
import { acceptRoamers } from "./roaming_rules.ts";
import { chain, from, isIpv4, names, to } from "./rule_text.ts";

export interface Boundary {
  readonly tun: string;
  /** This host's mesh addresses, each with the length of the mesh's prefix. */
  readonly addresses: Prefix[];
  /** The other prefixes that only members and this host's LANs may send from. */
  readonly routed: Prefix[];
  /** The links on which the neighbours are, with or without the key. */
  readonly interfaces: string[];
  readonly lans: Lan[];
  /** The host's own networks that share addresses with those above, and must go on working. */
  readonly overlaps: Lan[];
  readonly uplink?: { readonly device: string; readonly masquerades: boolean };
  /** With a list, members reach no other port of this host. */
  readonly allowed?: PortRange[];
  /** The address of the router's DNS server. */
  readonly dns?: string;
  readonly usesGateway?: boolean;
  /** Whether the mesh is this host's way out at present. The DNS server then takes every name. */
  readonly isWayOut?: boolean;
  /** With --guest-uplink. */
  readonly guestsGoOutside?: boolean;
  readonly chatPort?: number;
  readonly guests?: Guests;
}

const acceptFrom = ({ device, prefix }: Lan) => `iifname "${device}" ${from(prefix)} accept`;

function routedUplink({ uplink }: Boundary): string[] {
  return uplink && !uplink.masquerades ? [uplink.device] : [];
}

/** It comes before NAT, where the answers to a masqueraded flow still bear the uplink's address. */
function arriving(boundary: Boundary): string[] {
  const { tun, addresses, routed, overlaps, interfaces, lans } = boundary;
  const unnamed = `iifname != ${names([tun, ...routedUplink(boundary)])}`;
  // An address that a link has too cannot be kept from that link.
  const own = addresses.map(({ address }) => address)
    .filter((address) => !overlaps.some(({ prefix }) => sameBytes(prefix.address, address)));
  const broadcasts = addresses.filter(isIpv4).map(lastAddress);
  return [
    `iifname ${names([tun, "lo"])} accept`,
    ...acceptRoamers(boundary),
    ...lans.map(acceptFrom),
    ...own.map((address) => `${unnamed} ${to(hostPrefix(address))} drop`),
    ...overlaps.map(acceptFrom),
    ...[...addresses, ...routed].map((prefix) => `${from(prefix)} drop`),
    ...broadcasts.map((address) => `${unnamed} ${to(hostPrefix(address))} drop`),
    ...interfaces.length === 0
      ? []
      : lans.map(({ prefix }) => `iifname ${names(interfaces)} ${to(prefix)} drop`),
  ];
}

/** A router advertisement could otherwise draw the mesh's traffic onto the bare link. */
function leaving(boundary: Boundary): string[] {
  const { addresses, interfaces, overlaps } = boundary;
  if (interfaces.length === 0) return toMeshNames(boundary);
  return [
    ...toMeshNames(boundary),
    `oifname != ${names(interfaces)} accept`,
    ...acceptRoamers(boundary),
    ...overlaps.map(({ device, prefix }) => `oifname "${device}" ${to(prefix)} accept`),
    ...addresses.map((prefix) => `${to(prefix)} drop`),
  ];
}

/** Only a gateway's router takes packets from any source. Every other refuses them itself. */
function forwarded({ tun, uplink, lans, allowed }: Boundary): string[] {
  const intoMesh = uplink && [
    `oifname != "${tun}" accept`,
    "ct state { established, related } accept",
    ...lans.map(acceptFrom),
    ...uplink.masquerades ? [] : [`iifname "${uplink.device}" accept`],
    "drop",
  ];
  // A container's published port is one of this host's too.
  return [...allowed ? [`iifname "${tun}" ct status dnat jump admit`] : [], ...intoMesh ?? []];
}

/** Chat's thread may not call the C library, and Deno has no other way to set a DSCP. */
function chatFiles({ tun, chatPort }: Boundary): string[] {
  if (!chatPort) return [];
  const flag = `@th,${8 * (UDP_HEADER_SIZE + FILE_FLAG.at)},8 & ${FILE_FLAG.bit} != 0`;
  return ["ip", "ip6"].map((family) =>
    `oifname "${tun}" udp sport ${chatPort} ${flag} ${family} dscp set ${LOWER_EFFORT}`
  );
}

function admitted(allowed: PortRange[]): string[] {
  return [
    "ct state { established, related } accept",
    "icmp type echo-request accept",
    "icmpv6 type echo-request accept",
    ...allowed.map(({ protocol, port, last }) =>
      `meta l4proto ${protocol} ct original proto-dst ${port}${last ? `-${last}` : ""} accept`
    ),
    "meta l4proto tcp ct state new reject with tcp reset",
    "meta l4proto udp reject",
    "drop",
  ];
}

/** The chains of a table of the family "inet". */
export function ipChains(boundary: Boundary): string {
  const { tun, allowed } = boundary;
  return [
    chain("admit", undefined, allowed ? admitted(allowed) : []),
    chain("names", undefined, meshNames(boundary)),
    chain("prerouting", "filter hook prerouting priority -300", arriving(boundary)),
    chain("input", "filter hook input priority 0", [
      ...redirectedDns(boundary),
      ...allowed ? [`iifname "${tun}" jump admit`] : [],
    ]),
    chain("forward", "filter hook forward priority 0", forwarded(boundary)),
    chain("marking", "filter hook output priority -150", chatFiles(boundary)),
    chain("leaving", "filter hook postrouting priority 0", leaving(boundary)),
    outsideChains(boundary),
    guestChains(boundary),
  ].join("");
}

/** The same for "arp". Linux would answer for any of its IPv4 addresses on every link. */
export function arpChains(boundary: Boundary): string {
  const { addresses, lans, overlaps } = boundary;
  const named = ["lo", ...[...lans, ...overlaps].map((it) => it.device), ...routedUplink(boundary)];
  const rules = addresses.filter(isIpv4)
    .map(({ address }) => `iifname != ${names(named)} arp daddr ip ${formatAddress(address)} drop`);
  return chain("input", "filter hook input priority 0", rules);
}
