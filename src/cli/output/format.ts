// Reports as text for a person.
import { formatDuration } from "../../base/units.ts";
import { formatBuild } from "../../base/version.ts";
import { describeAbsence, formatAgo, formatLastTrue } from "../../control/reach_words.ts";
import {
  describeStranger,
  devicesOf,
  EVENT_TYPES,
  type PeerReport,
  type RouterEvent,
  type Status,
  type Warning,
} from "../../control/reports.ts";
import { EXTENSIONS, EXTENSIONS_BY_NAME } from "../../extensions/mod.ts";
import { tunnelRows } from "./format_tunnels.ts";
import { table } from "./output.ts";

/** Milliseconds within which both holders of a key count as running now. */
const RECENT = 5_000;

const words = (name: string) => name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

function amounts(entries: [string, number][]): string {
  const shown = entries.filter(([, count]) => count > 0);
  return shown.map(([name, count]) => `${words(name).trim()} ${count}`).join(", ") || "none";
}

function formatDataPath({ mode, tunOffload, udpGso, udpGro, cipher }: Status["dataPath"]): string {
  const parts = [
    tunOffload && "TUN offloads",
    udpGso && "UDP GSO",
    udpGro && "UDP GRO",
    cipher && `${cipher} cipher`,
  ];
  return [mode, ...parts.filter(Boolean)].join(", ");
}

export function formatWarning(warning: Warning): string {
  return `${warning.text}${formatLastTrue(warning)}. ${warning.remedy}`;
}

export function formatStatus(status: Status): string {
  // A router of release 0.1.0 gives no warnings.
  const { counters, device, security, allowed, version, commit, warnings = [] } = status;
  const drops = Object.entries(counters).filter(([name]) => name.startsWith("dropped"));
  const state = status.forwarding ? "forwarding" : "waiting for an interface";
  return table([
    ["Router", `${status.name}, ${state}, up ${formatDuration(status.uptimeMs)}`],
    ["Version", version ? formatBuild({ version, commit }) : "0.2.0 or older"],
    ["Identity", status.fingerprint],
    ["Addresses", `${status.addresses.join(", ")} on ${device.name}, MTU ${device.mtu}`],
    ...devicesOf(status).map(({ name, up, mtu, addresses }) => [
      "Interface",
      [name, up ? "up" : "down", `MTU ${mtu}`, ...addresses].join(", "),
    ]),
    ...tunnelRows(status),
    [
      "Security",
      security.mode === "open" ? "open to anyone in range" : `key ${security.keyIds.join(", ")}`,
    ],
    ...allowed ? [["Allowed", allowed.join(", ") || "no port"]] : [],
    ...security.strangers.map((
      it,
    ) => ["Stranger", describeStranger(it) + formatLastTrue({ lastTrueMsAgo: it.lastHeardMsAgo })]),
    ["Data path", formatDataPath(status.dataPath)],
    ["Tables", amounts(Object.entries(status.tables))],
    [
      "Packets",
      `${counters.packetsSent} sent, ${counters.packetsForwarded} forwarded, ` +
      `${counters.packetsDelivered} delivered`,
    ],
    ["Messages", `${counters.messagesSent} sent, ${counters.messagesReceived} received`],
    ["Dropped", amounts(drops.map(([name, count]) => [name.replace("dropped", ""), count]))],
    ...warnings.map((it) => ["Warning", formatWarning(it)]),
  ]);
}

export function formatPeers(peers: PeerReport[]): string {
  if (peers.length === 0) return "Nobody answered. `fieldhop doctor` may say why.";
  const isAmbiguous = (name: string) =>
    peers.filter((it) => it.name.toLowerCase() === name.toLowerCase()).length > 1;
  const label = ({ name, isNewKey, isShared, sharedMsAgo = 0 }: PeerReport) => {
    const notes = [
      isAmbiguous(name) && "ambiguous",
      isNewKey && "NEW KEY",
      isShared && `same key as another${sharedMsAgo > RECENT ? `, ${formatAgo(sharedMsAgo)}` : ""}`,
    ];
    return [name, ...notes.filter(Boolean).map((note) => `(${note})`)].join(" ");
  };
  return table([
    ["NAME", "HOPS", "FINGERPRINT", "ADDRESSES"],
    ...peers.map((it) => [label(it), it.hops, it.fingerprint, it.addresses.join(" ")]),
  ]);
}

/** Every type of event, and what it tells. */
export function eventTypes(): [type: string, meaning: string][] {
  const added = EXTENSIONS_BY_NAME.flatMap(([name, { terminal }]) =>
    terminal?.events?.types.map((type): [string, string] => [type, `of the ${name} extension`]) ??
      []
  );
  return [...Object.entries(EVENT_TYPES), ...added];
}

export function formatEvent(event: RouterEvent): string {
  const time = new Date(event.time);
  const millis = String(time.getMilliseconds()).padStart(3, "0");
  return `${time.toTimeString().slice(0, 8)}.${millis}  ${event.type.padEnd(9)}  ${detail(event)}`;
}

function detail(event: RouterEvent): string {
  switch (event.type) {
    case "route": {
      const { destination, state, nextHop, metric, seqNum } = event.route;
      return `${destination} is ${state}: via ${nextHop}, metric ${metric}, number ${seqNum}`;
    }
    case "peer":
      return `${event.peer.name} is ${event.state}${
        event.state === "away" ? `: ${describeAbsence(event.peer)}` : ""
      }`;
    case "neighbor":
      return `${event.neighbor.address} on ${event.neighbor.interface} is ${event.neighbor.state}`;
    case "discovery":
      return `${event.target}: ${event.state}, attempt ${event.attempts}`;
    case "sent":
    case "received": {
      const peer = `${event.type === "sent" ? "to" : "from"} ${event.neighbor ?? "all"}`;
      return [event.message.toUpperCase(), peer, ...event.addresses].join(" ");
    }
    case "notice":
      return event.text;
    case "missed":
      return `${event.count} events came too fast to show`;
    default:
      return detailByExtension(event);
  }
}

function detailByExtension(event: { type: string }): string {
  const known = EXTENSIONS.map(({ terminal }) => terminal?.events).find((it) =>
    it?.types.includes(event.type)
  );
  // One that no extension knows is from a later router.
  return known ? known.format(event) : JSON.stringify(event);
}
