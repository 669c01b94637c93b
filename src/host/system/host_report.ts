// What this host is, for a report. It needs no privileges and runs no program, so a router can do it.
import { arch, release, version } from "node:os";
import { basename } from "node:path";
import { readKernelFile, readKernelLink } from "../../../ffi/kernel_files.ts";
import { reasonOf } from "../../base/failure.ts";
import type { DeviceReport, HostReport } from "../../control/host_reports.ts";
import { type HostLink, listLinks } from "./links.ts";
import { blockOf, listDevices, savesPower, tuningOf, type WifiDevice } from "./wifi/devices.ts";
import { radioOf } from "./wifi/radio.ts";
import { readStations } from "./wifi/stations.ts";

function read(path: string): string | undefined {
  try {
    return readKernelFile(path).trim() || undefined;
  } catch {
    return undefined;
  }
}

/** One reading that a driver refuses must not cost the others. */
const orReason = <T>(reading: Promise<T>) => reading.catch((error) => `unread: ${reasonOf(error)}`);

async function describeWifi(device: WifiDevice): Promise<DeviceReport["wifi"]> {
  const { phy, type, frequency, index } = device;
  return {
    phy,
    type,
    frequency,
    ...await tuningOf(device),
    rfkill: blockOf(device),
    savesPower: await savesPower(device),
    radio: await orReason(radioOf(device)),
    stations: await orReason(readStations(index)),
  };
}

/** Its addresses are left out: an uplink's would say where the laptop is. */
async function describeDevice(link: HostLink, radios: WifiDevice[]): Promise<DeviceReport> {
  const { name, mtu, isSwitchedOn, isUp } = link;
  const folder = `/sys/class/net/${name}/device`;
  const wifi = radios.find((it) => it.name === name);
  return {
    name,
    mtu,
    isSwitchedOn,
    isUp,
    driver: basename(readKernelLink(`${folder}/driver`)) || undefined,
    driverVersion: read(`${folder}/driver/module/version`),
    chip: read(`${folder}/modalias`),
    wifi: wifi && await describeWifi(wifi),
  };
}

export async function describeHost(): Promise<HostReport> {
  const radios = await listDevices().catch(() => []);
  const dmi = (name: string) => read(`/sys/class/dmi/id/${name}`) ?? [];
  return {
    kernel: `${release()} ${version()}`,
    architecture: arch(),
    system: read("/etc/os-release")?.match(/^PRETTY_NAME=["']?([^"'\n]*)/m)?.[1],
    model: ["sys_vendor", "product_name"].flatMap(dmi).join(" ") || undefined,
    devices: await Promise.all(listLinks().map((link) => describeDevice(link, radios))),
  };
}
