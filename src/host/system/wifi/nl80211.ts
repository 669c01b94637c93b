// Requests to the kernel's Wi-Fi layer (linux/nl80211.h), over generic netlink (linux/genetlink.h).
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { cString, SystemError } from "../../../../ffi/libc.ts";
import { Netlink, NLM_F } from "../../../../ffi/netlink.ts";
import { concatBytes, NO_BYTES } from "../../../ip/bytes.ts";
import { attribute, attributesOf, wordAt, words } from "../rtnetlink.ts";

/** A folder that answers in place of the kernel. docs/wifi.md describes it. */
export const REPLIES_VARIABLE = "FIELDHOP_NL80211";

const NETLINK_GENERIC = 16;
const GENL_HDRLEN = 4;
const GENL_ID_CTRL = 16;
const CTRL_CMD_GETFAMILY = 3;
const CTRL_ATTR = { familyId: 1, familyName: 2 } as const;

const COMMANDS = {
  get_wiphy: { code: 1, flags: NLM_F.dump },
  get_interface: { code: 5, flags: NLM_F.dump },
  new_interface: { code: 7, flags: 0 },
  del_interface: { code: 8, flags: 0 },
  get_station: { code: 17, flags: NLM_F.dump },
  set_bss: { code: 25, flags: 0 },
  get_mesh_config: { code: 28, flags: 0 },
  get_scan: { code: 32, flags: NLM_F.dump },
  get_power_save: { code: 62, flags: 0 },
} as const;

export const ATTR = {
  wiphy: 1,
  ifindex: 3,
  ifname: 4,
  iftype: 5,
  mac: 6,
  staInfo: 21,
  wiphyBands: 22,
  supportedIftypes: 32,
  meshConfig: 35,
  bssBasicRates: 36,
  wiphyFreq: 38,
  bss: 47,
  psState: 93,
  wiphyTxPowerLevel: 98,
  interfaceCombinations: 120,
  wdev: 153,
  channelWidth: 159,
  splitWiphyDump: 174,
  socketOwner: 204,
} as const;

/** By their numbers, and in the words of `iw`. */
const INTERFACE_TYPES = [
  "unspecified",
  "IBSS",
  "managed",
  "AP",
  "AP/VLAN",
  "WDS",
  "monitor",
  "mesh point",
  "P2P-client",
  "P2P-GO",
  "P2P-device",
  "outside context of a BSS",
  "NAN",
];

export function typeName(type: number): string {
  return INTERFACE_TYPES[type] ?? `type ${type}`;
}

export function u16(value: Uint8Array | undefined): number | undefined {
  return value?.length === 2 ? value[0] | value[1] << 8 : undefined;
}

export function u32(value: Uint8Array | undefined): number | undefined {
  return value?.length === 4 ? wordAt(value) : undefined;
}

/** The attributes of a reply. */
export function fieldsOf(reply: Uint8Array): Map<number, Uint8Array> {
  return attributesOf(reply, GENL_HDRLEN);
}

/** The attributes within another. */
export function nested(value: Uint8Array | undefined): Map<number, Uint8Array> {
  return attributesOf(value ?? NO_BYTES, 0);
}

/** The same for each member of a list. */
export function members(list: Uint8Array | undefined): Map<number, Uint8Array>[] {
  return [...nested(list).values()].map(nested);
}

export function onDevice(index: number): Uint8Array {
  return attribute(ATTR.ifindex, words(index));
}

function message(code: number, ...attributes: Uint8Array[]): Uint8Array {
  return concatBytes(Uint8Array.of(code, 1, 0, 0), ...attributes);
}

/** It is not kept, as it changes when the module is loaded again. */
async function familyNumber(netlink: Netlink): Promise<number | undefined> {
  const lookUp = message(CTRL_CMD_GETFAMILY, attribute(CTRL_ATTR.familyName, cString("nl80211")));
  try {
    const [reply = NO_BYTES] = await netlink.requestAsync(GENL_ID_CTRL, 0, lookUp);
    return u16(fieldsOf(reply).get(CTRL_ATTR.familyId));
  } catch (error) {
    if (error instanceof SystemError && error.code === "ENOENT") return undefined;
    throw error;
  }
}

/** A program that uses the library may have no access to the environment. */
function repliesFolder(): string | undefined {
  const { state } = Deno.permissions.querySync({ name: "env", variable: REPLIES_VARIABLE });
  return state === "granted" ? Deno.env.get(REPLIES_VARIABLE) : undefined;
}

function recordedReplies(path: string): Uint8Array[] {
  const lines = existsSync(path) ? readFileSync(path, "utf8").split("\n") : [];
  return lines.filter(Boolean).map((line) => Uint8Array.fromHex(line));
}

export function openNl80211(): Netlink {
  return new Netlink(0, NETLINK_GENERIC);
}

/**
 * The replies, each from its generic netlink header on, or none from a kernel without Wi-Fi. It can
 * take seconds: the kernel waits for the RTNL and the radio's lock, and a driver may ask its firmware.
 */
export async function askOn(
  netlink: Netlink,
  command: keyof typeof COMMANDS,
  ...attributes: Uint8Array[]
): Promise<Uint8Array[]> {
  const standIn = repliesFolder();
  if (standIn) return recordedReplies(join(standIn, command));
  const family = await familyNumber(netlink);
  if (family === undefined) return [];
  const { code, flags } = COMMANDS[command];
  return await netlink.requestAsync(family, flags, message(code, ...attributes));
}

/** The same, on a socket of its own. */
export async function ask(
  command: keyof typeof COMMANDS,
  ...attributes: Uint8Array[]
): Promise<Uint8Array[]> {
  using netlink = openNl80211();
  return await askOn(netlink, command, ...attributes);
}

/** The same, with none if the kernel refuses: the device has gone, or its driver lacks the command. */
export function askIfAble(...request: Parameters<typeof ask>): Promise<Uint8Array[]> {
  return ask(...request).catch((error) => {
    if (error instanceof SystemError) return [];
    throw error;
  });
}
