// A device's transmit rate: per station on a radio, and one for all neighbours on a cable. The kernel
// answers under its locks, and may ask the hardware, so no thread waits for it.
import { inodeOf } from "../../ffi/kernel_files.ts";
import { Netlink, NLM_F } from "../../ffi/netlink.ts";
import { readSysfsAsync } from "../../ffi/slow_io.ts";
import { type Address, formatAddress } from "../ip/address.ts";
import { keyOf } from "../ip/bytes.ts";
import { NDA, NDMSG_SIZE } from "./neighbors.ts";
import { attributesOf, RTM, wordAt, words } from "./rtnetlink.ts";
import { readStations, type Station } from "./wifi/stations.ts";

export interface LinkReading {
  /** A radio's, by `keyOf` each of their IP addresses. */
  readonly stations: ReadonlyMap<string, Station>;
  /** Any other device's speed in kbit/s, and whether hardware runs at it. */
  readonly wire?: { readonly rate: number; readonly isReal: boolean };
}

export const NO_READING: LinkReading = { stations: new Map() };

/** Drivers of a hypervisor's devices, which report whatever speed they are told. */
const PARAVIRTUAL = ["virtio_net", "vmxnet3", "hv_netvsc", "vif"];

/**
 * Whether a speed is the hardware's, given the `uevent` file of the device on a bus. Tap, veth,
 * bridges and all else that is made in software have no such device.
 */
export function isHardware(uevent: string | undefined): boolean {
  const driver = uevent?.match(/^DRIVER=(.+)$/m)?.[1];
  return driver !== undefined && !PARAVIRTUAL.includes(driver);
}

/** The kernel's ARP and neighbour discovery entries on a device. */
async function neighborsOn(index: number): Promise<{ address: Address; hardware: string }[]> {
  using netlink = new Netlink();
  const entries = await netlink.requestAsync(RTM.getNeighbor, NLM_F.dump, words(0, 0, 0));
  return entries.filter((message) => wordAt(message, 4) === index).flatMap((message) => {
    const attributes = attributesOf(message, NDMSG_SIZE);
    const [address, octets] = [attributes.get(NDA.address), attributes.get(NDA.hardware)];
    return address && octets ? [{ address, hardware: formatAddress(octets) }] : [];
  });
}

async function readRadio(folder: string): Promise<LinkReading> {
  const index = Number(await readSysfsAsync(`${folder}/ifindex`));
  const byHardware = new Map((await readStations(index)).map((it) => [it.hardware, it]));
  const stations = new Map<string, Station>();
  for (const { address, hardware } of await neighborsOn(index)) {
    const station = byHardware.get(hardware);
    if (station) stations.set(keyOf(address), station);
  }
  return { stations };
}

async function readWire(folder: string): Promise<LinkReading> {
  const rate = 1000 * Number(await readSysfsAsync(`${folder}/speed`));
  if (!(rate > 0)) return NO_READING;
  const isReal = isHardware(await readSysfsAsync(`${folder}/device/uevent`));
  return { ...NO_READING, wire: { rate, isReal } };
}

/** Empty where the driver does not say. It rejects if a radio's driver refuses. */
export function readRates(device: string): Promise<LinkReading> {
  const folder = `/sys/class/net/${device}`;
  return inodeOf(`${folder}/phy80211`) === undefined ? readWire(folder) : readRadio(folder);
}
