import assert from "node:assert/strict";
import { join } from "node:path";
import { bssidOf } from "../../src/host/wifi/cell.ts";
import { parseDevices, parseRadio } from "../../src/host/wifi/iw.ts";
import { fakeWifi } from "../support/fake_wifi.ts";
import { assertRefusal, FIELDHOP, labTest, until } from "../support/lab.ts";

Deno.test("devices are read from `iw dev`, whatever a network is called", () => {
  const listing = [
    "phy#1",
    "\tUnnamed/non-netdev interface",
    "\t\ttype P2P-device",
    "\tInterface wlp3s0",
    "\t\tssid type IBSS",
  ]
    .concat(
      "\t\ttype managed",
      "\t\tchannel 36 (5180 MHz), width: 80 MHz",
      "phy#0",
      "\tInterface wlan0",
      "\t\ttype mesh point",
    );
  assert.deepEqual(parseDevices(listing.join("\n")), [
    { name: "wlp3s0", phy: "phy#1", type: "managed", frequency: 5180 },
    { name: "wlan0", phy: "phy#0", type: "mesh point", frequency: undefined },
  ]);
});

Deno.test("modes and regulatory flags are read from old and new `iw`", () => {
  const { modes, channels } = parseRadio(`Wiphy phy0
\tSupported interface modes:
\t\t * managed
\t\t * AP
\tBand 1:
\t\t\t* 2412 MHz [1] (20.0 dBm)
\t\t\t* 2437.0 MHz [6] (22.0 dBm)
\t\t\t* 2467 MHz [12] (20.0 dBm) (no IR)
\t\t\t* 2484 MHz [14] (disabled)
\t\t\t* 5260 MHz [52] (20.0 dBm) (radar detection)
\t\t\t* 5955 MHz [1] (23.0 dBm)
\tsoftware interface modes (can always be added):
\t\t * IBSS
`);
  assert.deepEqual(modes, ["managed", "AP"]);
  assert.deepEqual(channels.filter((it) => it.isAllowed).map((it) => it.frequency), [2412, 2437]);
});

Deno.test("a BSSID is local and unicast, and differs by name", () => {
  assert.match(bssidOf("camp"), /^02(:[0-9a-f]{2}){5}$/);
  assert.notEqual(bssidOf("camp"), bssidOf("Camp"));
});

labTest(
  "a radio without IBSS is said to be so, with what works instead",
  1,
  [],
  async (lab, [n1]) => {
    const answers = `case $1 in
    dev) printf 'phy#0\\n\\tInterface w0\\n\\t\\ttype managed\\n' ;;
    *) printf '\\tSupported interface modes:\\n\\t\\t * managed\\n' ;;
  esac`;
    Deno.writeTextFileSync(join(lab.folder, "iw"), `#!/bin/sh\n${answers}\n`, { mode: 0o755 });
    const command = [
      "env",
      `PATH=${lab.folder}`,
      ...FIELDHOP,
      "join",
      "camp",
      "--open",
      "--state-dir",
      n1.stateDir,
    ];
    assertRefusal(
      await n1.attempt(...command),
      /w0 has no IBSS mode/,
      /802.11s.*hotspot or Ethernet.*USB/,
    );
  },
);

labTest(
  "`join` copes with Intel's and Broadcom's drivers, and tells of a cell with another name",
  1,
  [],
  async (lab, [n1]) => {
    const wifi = fakeWifi(lab);
    wifi.write("p2p");
    wifi.write(
      "cells",
      `BSS ${bssidOf("Camp")}(on w0)\n\tcapability: IBSS (0x0002)\n\tSSID: Camp\n`,
    );
    const joining = [...wifi.env, ...FIELDHOP, "join", "camp", "--open"];
    assertRefusal(
      await n1.attempt(...joining, "--gateway", "w0", "--state-dir", n1.stateDir),
      /only radio/,
      /cable/,
    );
    await n1.launch(joining);
    assert.match(wifi.read("joined"), /basic-rates 6,12,24 mcast-rate 6$/);
    assert.match(n1.router.output, /a BSSID of its own/);
    await until("a warning", () => n1.router.output.includes('named "Camp" is in range'));
  },
);
