import assert from "node:assert/strict";
import { newKeyFile } from "../../src/config/secrets.ts";
import { readSettings } from "../../src/config/settings.ts";
import { showChangedSettings } from "../../src/config/shown_settings.ts";
import { redact } from "../../src/report/redact.ts";

Deno.test("a secret that an error has quoted is hidden", () => {
  const key = Uint8Array.from({ length: 32 }, (_, at) => at * 37 + 11);
  const forms = [
    key.toHex(),
    key.toHex().toUpperCase(),
    key.toBase64(),
    key.toBase64({ alphabet: "base64url" }),
  ];
  for (const form of [...forms, newKeyFile().match(/[0-9a-f]{64}/)[0]]) {
    assert.equal(redact(`cannot use "${form}": no`), 'cannot use "[hidden]": no');
  }
  assert.equal(redact("GET /#token=abc psk=otter"), "GET /#token=[hidden] psk=[hidden]");
  assert.throws(
    () => JSON.parse("Meet at the gate"),
    ({ message }) => message.includes("Meet") && !redact(message).includes("Meet"),
  );
});

Deno.test("a hardware address keeps only its maker's half", () => {
  assert.equal(
    redact("Station a4:2b:b0:c1:22:9F (on wlan0)"),
    "Station a4:2b:b0:xx:xx:xx (on wlan0)",
  );
  assert.equal(redact('"a4-2b-b0-c1-22-9f"'), '"a4-2b-b0-xx-xx-xx"');
});

Deno.test("what a maintainer needs is left as it is", () => {
  const kept = [
    "32ce9ab5f1d0c7e2a4b6981357024680acebdf13",
    "fd46:6965:6c64:0:8c1e:52d0:9a33:7b41/64 fd46:10:20:30:40:50:60:70 fe80::a62b:b0ff:fec1:229f",
    "pci:v00008086d00002723sv00008086sd00000084bc02sc80i00",
    "usb:v0BDAp8812d0000dc00dsc00dp00icFFiscFFipFFin00",
    "at file:///usr/lib/fieldhop/0.3.0+32ce9ab/router_process.js:10:20",
    "at RoutingLoop.followLinks (file:///home/Me/fieldhop2/src/routing/loop.ts:10:20)",
    "2027-01-02T03:04:05.678Z",
  ];
  assert.deepEqual(kept.map(redact), kept);
});

Deno.test("settings are shown without a person's own words", () => {
  const values = {
    name: "heron",
    addresses: ["10.109.0.7/16"],
    passphrase_file: "otter quilt ninety",
    chat: { display_name: "Captain", port: 99 },
  };
  assert.deepEqual(showChangedSettings(readSettings({ values, locate: () => "" })), {
    name: "heron",
    addresses: ["10.109.0.7/16"],
    passphrase_file: "(given)",
    chat: { displayName: "(given)", port: 99 },
  });
});
