// The one schema behind the settings file, the flags and the library's options.
import { z } from "zod";
import { MANET_PORT } from "../aodv/numbers.ts";
import { Failure } from "../base/failure.ts";
import * as values from "../base/values.ts";
import {
  choice,
  count,
  type Fields,
  flag,
  list,
  NODE_NAME,
  parsed,
  path,
  rate,
  text,
} from "../base/values.ts";
import { type Added, EXTENSIONS, merged } from "../extensions/mod.ts";
import { DATA_PORT } from "../forwarding/frame.ts";
import { IPV4_SIZE, isRoutableUnicast } from "../ip/address.ts";
import { sameBytes } from "../ip/bytes.ts";
import { isGroup } from "../ip/group.ts";
import { type PortRange, RANGE_FORM, tryParsePortRange } from "../ip/port.ts";
import {
  covers,
  formatPrefix,
  lastAddress,
  network,
  type Prefix,
  tryParsePrefix,
} from "../ip/prefix.ts";
import { chat } from "./chat.ts";
import { GUEST_PORT, guestLimits } from "./guests.ts";
import { interfaceName, interfaceNames, linkPort, linkTargets } from "./links.ts";
import { REDIRECTED_DNS_PORT } from "./names.ts";
import { DEFAULT_STATE_DIR } from "./paths.ts";
import { aodv, forwarding } from "./protocol.ts";
import { tryParseServer } from "./server.ts";
import { type Source, without } from "./toml_file.ts";
import { SECRET_HINT, validate } from "./validate.ts";

function routablePrefix(
  error: string,
  test: (prefix: Prefix) => boolean,
): z.ZodType<Prefix, string> {
  return parsed((input) => {
    const prefix = tryParsePrefix(input);
    return prefix && isRoutableUnicast(prefix.address) && test(prefix) ? prefix : undefined;
  }, error);
}

function isHostAddress(subnet: Prefix): boolean {
  const { address, length } = subnet;
  if (length === 0 || length === address.length * 8) return false;
  if (address.length !== IPV4_SIZE || length === 31) return true;
  return !sameBytes(address, network(subnet).address) && !sameBytes(address, lastAddress(subnet));
}

const flagOrInterface = z.union([flag, interfaceName], {
  error: "true, false or an interface's name",
}).default(false);

const subnet = routablePrefix("a prefix, such as 192.168.7.0/24", ({ length }) => length > 0)
  .transform(network);

const route = parsed((input) => {
  const prefix = tryParsePrefix(input);
  const isGroups = prefix &&
    [network(prefix).address, lastAddress(prefix)].every((it) => isGroup(it));
  return isGroups ? network(prefix) : subnet.safeParse(input).data;
}, "a prefix, such as 192.168.7.0/24, or one of groups, such as 239.1.0.0/16");

const NETWORK_NAME = "a name of up to 32 bytes, with no control characters";

const schema = z.strictObject({
  interfaces: interfaceNames.default([]),
  extra_interfaces: interfaceNames.default([]),
  link_to: linkTargets.default([]),
  accept_links: linkPort.optional(),
  addresses: list(routablePrefix(
    "this host's address with the length of the mesh's prefix, such as 10.109.0.1/16",
    isHostAddress,
  )).default([]),
  name: text(
    NODE_NAME,
    "up to 63 letters, digits and inner hyphens",
  ).optional(),
  prefix: routablePrefix(
    "an IPv4 prefix from /8 to /30, such as 10.109.0.0/16",
    ({ address, length }) => address.length === IPV4_SIZE && length >= 8 && length <= 30,
  ).transform(network).prefault("10.109.0.0/16"),
  allow_overlap: flag.default(false),
  resolve_names: flag.default(true),
  stay_awake: flag.default(true),
  ignore_lid: flag.default(false),
  wait: flag.default(false),
  channel: count(1, 196).default(6),
  mode: choice("ibss", "mesh", "hotspot").default("ibss"),
  also_hotspot: flagOrInterface,
  guests: flagOrInterface,
  guest_uplink: flag.default(false),
  open: flag.default(false),
  key_file: path.optional(),
  // Quoting a wrong value here could print the passphrase itself.
  passphrase: z.boolean({ error: SECRET_HINT }).default(false),
  passphrase_file: path.optional(),
  network: text(/^[^\p{Cc}\uFFFD]*$/u, NETWORK_NAME).transform((name) => name.normalize("NFKC"))
    .refine((name) => new TextEncoder().encode(name).length <= 32, { error: NETWORK_NAME }).default(
      "",
    ),
  icv: choice("hmac-sha256", "aes-ccm").default("hmac-sha256"),
  offload: flag.default(true),
  libcrypto: flag.default(true),
  /** It has no effect. Earlier releases had it, so files that set it are still taken. */
  warm_up: flag.default(true),
  clients: list(subnet).default([]),
  routes: list(route).default([]),
  link_rates: z.record(interfaceName, rate, {
    error: 'rates by interface, such as { wlan0 = "6Mbit" }',
  }).default({}),
  allow: list(parsed(tryParsePortRange, RANGE_FORM)).optional(),
  gateway: interfaceName.optional(),
  masquerade: flag.default(true),
  uplink_check: parsed(
    (it) => tryParseServer(it, 443),
    "a host and a TCP port, such as example.org:443",
  ).optional(),
  use_gateway: flag.default(false),
  state_dir: path.default(DEFAULT_STATE_DIR),
  control_group: text(/^[\w.@-]+$/, "a group's name").optional(),
  tun_name: text(/^(?=.{1,15}$)[\w.-]+(%d)?$/, "up to 15 letters, digits, dots and hyphens")
    .default("fieldhop%d"),
  data_port: count(1, 65_535)
    .refine((port) => port !== MANET_PORT, { error: "a port other than AODVv2's" })
    .default(DATA_PORT),
  aodv,
  forwarding,
  chat,
  guest_limits: guestLimits,
  ...merged<Fields<Added<"settings">>>((it) => it.settings?.top?.(values)),
});

export type Settings = z.output<typeof schema>;

/** Checks each value, but not that they are enough to run a router. Later sources win. */
export function readSettings(...sources: Source[]): Settings {
  const last = sources.findLast((source) => securityOf(source).length > 0);
  const overridden = last ? SECURITY.filter((kind) => !securityOf(last).includes(kind)).flat() : [];
  const trimmed = sources.map((source, index) =>
    index < sources.indexOf(last!)
      ? { ...source, values: without(source.values, overridden) }
      : source
  );
  return validate(schema, trimmed, "config/fieldhop.toml");
}

/** The keys of each kind of security. A later source's kind replaces an earlier one's. */
export const SECURITY = [["open"], ["key_file"], ["passphrase", "passphrase_file"]];

export function securityOf({ values }: Source): string[][] {
  return SECURITY.filter((keys) => keys.some((key) => values[key]));
}

/** The only ports that members may reach, or undefined if they may reach any. */
export function allowedPorts(settings: Settings): PortRange[] | undefined {
  const { allow, chat: { enabled, port } } = settings;
  return allow && [
    ...allow,
    ...enabled ? [{ protocol: "udp" as const, port }] : [],
    ...EXTENSIONS.flatMap((it) => it.settings?.offered?.(settings) ?? []),
  ];
}

function hasTunnels({ link_to: targets, accept_links: port }: Settings): boolean {
  return targets.length > 0 || port !== undefined;
}

export function requireTunnelsPossible(settings: Settings): void {
  const { open, accept_links: port, data_port: dataPort, chat } = settings;
  if (open && hasTunnels(settings)) {
    throw new Failure(
      `${port === undefined ? "--link-to" : "--accept-links"} needs a key, and this mesh is open`,
      "Anyone on that network could read and join it. Start every router with --passphrase or --key-file.",
    );
  }
  if (
    port !== undefined &&
    [MANET_PORT, dataPort, chat.port, REDIRECTED_DNS_PORT, GUEST_PORT].includes(port)
  ) {
    throw new Failure(
      `The router needs port ${port} for something else`,
      "Give --accept-links another, such as 4500.",
    );
  }
}

export function requireRunnable(settings: Settings, joins = false): void {
  if (joins && settings.network === "") {
    throw new Failure(
      "No network is named",
      "Agree on a name, as in `fieldhop join camp --passphrase`. With --remember, once is enough.",
    );
  }
  const interfaces = [...settings.interfaces, ...settings.extra_interfaces];
  if (!joins && interfaces.length === 0 && !hasTunnels(settings)) {
    throw new Failure(
      "No interface is given",
      "Name one, as in `fieldhop up wlan0`, or give --link-to or --accept-links.",
    );
  }
  requireTunnelsPossible(settings);
  if (settings.gateway !== undefined && interfaces.includes(settings.gateway)) {
    throw new Failure(
      `${settings.gateway} cannot be both the uplink and a mesh interface`,
      "Give --gateway the interface that leads outside. No AODVv2 is sent on it.",
    );
  }
  if (settings.gateway !== undefined && settings.use_gateway) {
    throw new Failure("A gateway cannot use another gateway", "Leave out --use-gateway here.");
  }
  if (settings.uplink_check && settings.gateway === undefined) {
    throw new Failure(
      "Only a gateway has an uplink to check",
      "Add --gateway, or leave out --uplink-check.",
    );
  }
  const hasWayOut = settings.gateway !== undefined || settings.use_gateway;
  if (settings.guest_uplink && !(settings.guests && hasWayOut)) {
    throw new Failure(
      `--guest-uplink needs ${settings.guests ? "a way out" : "guests"}`,
      settings.guests ? "Add --gateway UPLINK, or --use-gateway." : "Add --guests.",
    );
  }
  if (settings.guests === settings.gateway) {
    throw new Failure(
      `${settings.gateway} cannot be both the uplink and for guests`,
      "Give --guests an interface that is on no other network.",
    );
  }
  if (joins && settings.also_hotspot && settings.mode === "hotspot") {
    throw new Failure(
      "--also-hotspot adds a hotspot mesh to a cell, and the mode is hotspot already",
      "Leave out --mode hotspot, and give the cell's mode.",
    );
  }
  for (const extension of EXTENSIONS) extension.settings?.check?.(settings);
  const unknown = Object.keys(settings.link_rates).find((it) => !interfaces.includes(it));
  if (unknown !== undefined && !joins) {
    throw new Failure(
      `A link rate is given for ${unknown}, which is not a mesh interface`,
      `Give it for one of these: ${interfaces.join(", ")}.`,
    );
  }
  const swallowed = (settings.addresses.length > 0 ? settings.addresses : [settings.prefix]).find((
    own,
  ) => settings.clients.some((it) => covers(it, own)));
  if (swallowed) {
    throw new Failure(
      `A client prefix covers the whole mesh, ${formatPrefix(network(swallowed))}`,
      "Give --client only the addresses that lie behind this router.",
    );
  }
  const hasPassphrase = settings.passphrase || settings.passphrase_file !== undefined;
  const choices = [settings.open, settings.key_file !== undefined, hasPassphrase].filter(Boolean);
  if (choices.length !== 1) {
    throw new Failure(
      choices.length === 0 ? "No security is chosen" : "More than one kind of security is chosen",
      "Give --passphrase or --key-file F for a private mesh, or --open for one that anyone in " +
        "range can read and join.",
    );
  }
}
