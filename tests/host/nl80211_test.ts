// recorded_radio/ has the replies of Linux 6.1 for a mac80211_hwsim radio in three states, from
// tests/radio/nl80211.ts. What is expected here is what iw 5.19 printed at the time.
import assert from "node:assert/strict";
import {
  listDevices,
  meshForwards,
  p2pDevicesOf,
  parseDevices,
  parseP2pDevices,
  savesPower,
  tuningOf,
} from "../../src/host/system/wifi/devices.ts";
import { modesOf } from "../../src/host/system/wifi/modes.ts";
import { REPLIES_VARIABLE } from "../../src/host/system/wifi/nl80211.ts";
import { parseRadio, radioOf } from "../../src/host/system/wifi/radio.ts";
import { linkOf, parseCell, scanResults } from "../../src/host/system/wifi/scan_results.ts";
import { repoPath } from "../support/lab.ts";
import { damaged, forAll, hex } from "../support/property.ts";

const NETWORK = 'camp; $(x) "é"';
const wlan0 = { name: "wlan0", index: 2, phy: "phy#0" };
const folderOf = (state) => repoPath(`tests/host/recorded_radio/${state}`);
const recorded = (command) =>
  Deno.readTextFileSync(`${folderOf("station")}/${command}`).trim().split("\n").map(hex);

function testAs(state, name, body) {
  Deno.test(name, async () => {
    Deno.env.set(REPLIES_VARIABLE, folderOf(state));
    try {
      await body();
    } finally {
      Deno.env.delete(REPLIES_VARIABLE);
    }
  });
}

testAs("station", "a radio is pieced together from a split dump", async () => {
  const radio = await radioOf(wlan0);
  const p2p = ["P2P-client", "P2P-GO"];
  assert.deepEqual(radio.modes, [
    ...["IBSS", "managed", "AP", "AP/VLAN", "monitor", "mesh point", ...p2p],
    ...["P2P-device", "outside context of a BSS"],
  ]);
  assert.deepEqual(radio.combinations, [{
    limits: [
      { types: ["IBSS"], most: 1 },
      { types: ["managed", "AP", "mesh point", ...p2p], most: 2048 },
      { types: ["P2P-device"], most: 1 },
    ],
    total: 2050,
  }]);
  assert.deepEqual(modesOf(radio), ["ibss", "mesh", "hotspot"]);
});

testAs("station", "only channels that no regulatory flag forbids are allowed", async () => {
  const { channels } = await radioOf(wlan0);
  const allowed = channels.filter(({ isAllowed }) => isAllowed).map(({ number }) => number);
  assert.deepEqual(allowed, [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]);
  // The radio also has a channel 1 at 5955 MHz.
  const frequenciesOf = (number) =>
    channels.filter((it) => it.number === number).map((it) => it.frequency);
  assert.deepEqual([1, 13, 14, 52, 169].map(frequenciesOf), [[2412], [2472], [2484], [5260], [
    5845,
  ]]);
});

testAs("station", "a station is read with its P2P device, and all that it hears", async () => {
  assert.deepEqual(await listDevices(), [{ ...wlan0, type: "managed", frequency: 2412 }]);
  assert.deepEqual([await p2pDevicesOf(wlan0), await p2pDevicesOf({ phy: "phy#1" })], [
    ["0x2"],
    [],
  ]);
  assert.deepEqual((await scanResults(wlan0)).map(({ elements: _, ...it }) => it), [
    { bssid: "02:00:00:00:00:99", name: NETWORK, kind: "ibss", isJoined: false },
    { bssid: "02:00:00:00:03:00", name: "home", kind: "ap", isJoined: true },
    { bssid: "02:00:00:00:02:00", name: NETWORK, kind: "mesh", isJoined: false },
  ]);
  assert.deepEqual([await savesPower(wlan0), await meshForwards(wlan0)], [true, undefined]);
});

testAs("ibss", "a member of a cell is read", async () => {
  assert.deepEqual(await listDevices(), [{ ...wlan0, type: "IBSS", frequency: 2437 }]);
  const { bssid, name } = await linkOf(wlan0);
  assert.deepEqual([bssid, name, await savesPower(wlan0)], ["02:00:00:00:00:99", NETWORK, false]);
});

testAs("mesh", "a mesh point is read", async () => {
  assert.deepEqual(await listDevices(), [{ ...wlan0, type: "mesh point", frequency: 2437 }]);
  assert.deepEqual([await linkOf(wlan0), await meshForwards(wlan0)], [undefined, false]);
});

Deno.test("damaged replies neither throw nor hang", () =>
  forAll(
    ["get_interface", "get_wiphy", "get_scan"].map((it) => damaged(recorded(it))),
    (device, radio, cell) => {
      assert.ok(parseDevices([device]).every(({ name, index }) => name !== "" && index > 0));
      assert.ok(parseP2pDevices([device], "phy#0").every((id) => id.startsWith("0x")));
      assert.ok(parseRadio([radio]).channels.every(({ number }) => Number.isFinite(number)));
      assert.equal(parseCell(cell)?.bssid.length ?? 17, 17);
    },
    3000,
  ));

Deno.test({
  name: "the kernel can be asked with no permission but FFI",
  permissions: { ffi: true },
  // No device has this index.
  fn: async () => assert.deepEqual(await scanResults({ index: 0x7fffffff }), []),
});

testAs("station", "a device's channel, width and power are read", async () => {
  assert.deepEqual(await tuningOf(wlan0), { channel: 1, width: "20 MHz", txPowerDbm: 20 });
});
