// Runs in the guest. Fails unless what Fieldhop reads of a device by nl80211 is what iw prints.
// With --record it also prints the kernel's replies, for tests/host/recorded_radio/.
import assert from "node:assert/strict";
import { attempt } from "../../src/host/system/process.ts";
import { attribute, words } from "../../src/host/system/rtnetlink.ts";
import {
  listDevices,
  meshForwards,
  p2pDevicesOf,
  savesPower,
  tuningOf,
} from "../../src/host/system/wifi/devices.ts";
import { askIfAble, ATTR, onDevice } from "../../src/host/system/wifi/nl80211.ts";
import { radioOf } from "../../src/host/system/wifi/radio.ts";
import { linkOf, scanResults } from "../../src/host/system/wifi/scan_results.ts";
import { cellsIn, devicesIn, p2pDevicesIn, radioIn } from "./iw_text.ts";

const [name, flag] = Deno.args;
const iw = async (...args) => (await attempt(["iw", ...args])).stdout;
const byName = (a, b) => a.name.localeCompare(b.name);

const devices = await listDevices();
const device = devices.find((it) => it.name === name);
const cells = await scanResults(device);
const printed = {
  dev: await iw("dev"),
  info: await iw(device.phy, "info"),
  scan: await iw("dev", name, "scan", "dump"),
  link: await iw("dev", name, "link"),
  power: await iw("dev", name, "get", "power_save"),
  forwarding: await iw("dev", name, "get", "mesh_param", "mesh_fwding"),
};
if (flag === "--record") {
  const requests = {
    get_interface: [],
    get_wiphy: [attribute(ATTR.wiphy, words(+device.phy.slice(4))), attribute(ATTR.splitWiphyDump)],
    get_scan: [onDevice(device.index)],
    get_power_save: [onDevice(device.index)],
    get_mesh_config: [onDevice(device.index)],
  };
  for (const [command, attributes] of Object.entries(requests)) {
    for (const it of await askIfAble(command, ...attributes)) {
      console.log(`${command} ${it.toHex()}`);
    }
  }
}
assert.deepEqual(devices.sort(byName), devicesIn(printed.dev).sort(byName));
assert.deepEqual(await p2pDevicesOf(device), p2pDevicesIn(printed.dev));
assert.deepEqual(await radioOf(device), radioIn(printed.info));
assert.deepEqual(cells.map(({ elements: _, ...it }) => it), cellsIn(printed.scan));
assert.equal((await linkOf(device))?.bssid, printed.link.match(/^\w+ \w+ (\S{17})/)?.[1]);
assert.equal(await savesPower(device), printed.power.includes(": on"));
assert.equal(await meshForwards(device), { 0: false, 1: true }[printed.forwarding[0]]);
const { channel, width, txPowerDbm } = await tuningOf(device);
const tuning = await iw("dev", name, "info");
assert.match(tuning, new RegExp(`channel ${channel} .* width: ${RegExp.escape(width)},`));
assert.ok(tuning.includes(`txpower ${txPowerDbm.toFixed(2)} dBm`), tuning);
console.log(`agreed: ${device.type}, among ${cells.map(({ kind }) => kind).sort().join(" ")}`);
