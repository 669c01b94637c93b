// The host's Wi-Fi interfaces, and the state of each.
import { listKernelFolder, readKernelFile } from "../../../../ffi/kernel_files.ts";
import { NO_BYTES } from "../../../ip/bytes.ts";
import { ask, askIfAble, ATTR, fieldsOf, nested, onDevice, typeName, u32 } from "./nl80211.ts";
import { channelNumber } from "./radio.ts";

export interface WifiDevice {
  readonly name: string;
  /** It stays when the device is renamed. */
  readonly index: number;
  /** As `iw` takes it: "phy#0". */
  readonly phy: string;
  /** As `iw` prints it: "managed", "IBSS", "mesh point" and so on. */
  readonly type: string;
  readonly frequency?: number;
}

const MESHCONF_FORWARDING = 19;
const PS_ENABLED = 1;
/** By nl80211_chan_width, in the words of `iw`. */
const WIDTHS: Record<number, string> = {
  ...[
    "20 MHz (no HT)",
    "20 MHz",
    "40 MHz",
    "80 MHz",
    "80+80 MHz",
    "160 MHz",
    "5 MHz",
    "10 MHz",
  ] as Record<number, string>,
  13: "320 MHz",
};

function parseInterface(reply: Uint8Array): Partial<WifiDevice> & { id?: Uint8Array } {
  const fields = fieldsOf(reply);
  const [wiphy, type] = [u32(fields.get(ATTR.wiphy)), u32(fields.get(ATTR.iftype))];
  return {
    name: new TextDecoder().decode(fields.get(ATTR.ifname)?.subarray(0, -1)),
    index: u32(fields.get(ATTR.ifindex)),
    phy: wiphy === undefined ? undefined : `phy#${wiphy}`,
    type: type === undefined ? undefined : typeName(type),
    frequency: u32(fields.get(ATTR.wiphyFreq)),
    id: fields.get(ATTR.wdev),
  };
}

/** One that is not a network interface, such as a P2P device, has no name and is left out. */
export function parseDevices(replies: Uint8Array[]): WifiDevice[] {
  return replies.map(parseInterface).flatMap(({ name, index, phy, type, frequency }) =>
    name && index && phy && type ? [{ name, index, phy, type, frequency }] : []
  );
}

export function parseP2pDevices(replies: Uint8Array[], phy: string): string[] {
  return replies.map(parseInterface).flatMap(({ id, ...it }) =>
    id && it.phy === phy && it.type === "P2P-device"
      ? [`0x${id.toReversed().toHex().replace(/^0+(?=.)/, "")}`]
      : []
  );
}

export async function listDevices(): Promise<WifiDevice[]> {
  return parseDevices(await ask("get_interface"));
}

/** The ids of a radio's P2P devices, which wpa_supplicant makes, as `iw wdev` takes them. */
export async function p2pDevicesOf({ phy }: Pick<WifiDevice, "phy">): Promise<string[]> {
  return parseP2pDevices(await ask("get_interface"), phy);
}

/** Each is absent if the driver does not say. */
export async function tuningOf(
  { index }: Pick<WifiDevice, "index">,
): Promise<{ channel?: number; width?: string; txPowerDbm?: number }> {
  const fields = (await askIfAble("get_interface")).map(fieldsOf)
    .find((it) => u32(it.get(ATTR.ifindex)) === index);
  const [frequency, width, mBm] = [ATTR.wiphyFreq, ATTR.channelWidth, ATTR.wiphyTxPowerLevel]
    .map((it) => u32(fields?.get(it)));
  return {
    channel: frequency && channelNumber(frequency),
    width: width === undefined ? undefined : WIDTHS[width] ?? `width ${width}`,
    txPowerDbm: mBm && (mBm | 0) / 100,
  };
}

export async function savesPower({ index }: Pick<WifiDevice, "index">): Promise<boolean> {
  const [reply = NO_BYTES] = await askIfAble("get_power_save", onDevice(index));
  return u32(fieldsOf(reply).get(ATTR.psState)) === PS_ENABLED;
}

/** Whether 802.11s passes frames on by itself. Undefined if the device is no mesh point. */
export async function meshForwards(
  { index }: Pick<WifiDevice, "index">,
): Promise<boolean | undefined> {
  const [reply = NO_BYTES] = await askIfAble("get_mesh_config", onDevice(index));
  const flag = nested(fieldsOf(reply).get(ATTR.meshConfig)).get(MESHCONF_FORWARDING);
  return flag && flag[0] !== 0;
}

/** How rfkill has switched a device's radio off, if it has. */
export function blockOf({ name }: WifiDevice): "hard" | "soft" | undefined {
  const folder = `/sys/class/net/${name}/phy80211`;
  const switches = listKernelFolder(folder).filter((entry) => entry.startsWith("rfkill"));
  return (["hard", "soft"] as const).find((kind) =>
    switches.some((entry) => readKernelFile(`${folder}/${entry}/${kind}`).trim() === "1")
  );
}

export const UNBLOCK = {
  hard: "Use the laptop's wireless switch or key, or its firmware settings.",
  soft: "Leave flight mode, or run `rfkill unblock wifi`.",
};
