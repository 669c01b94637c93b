import assert from "node:assert/strict";
import { join } from "node:path";
import { readBattery } from "../../src/host/system/battery.ts";
import { scratch } from "../support/scratch.ts";

function read(...supplies) {
  using folder = scratch();
  for (const [index, attributes] of supplies.entries()) {
    Deno.mkdirSync(join(folder.path, `${index}`));
    for (const [name, value] of Object.entries({ type: "Battery", ...attributes })) {
      folder.write(`${index}/${name}`, `${value}\n`);
    }
  }
  return readBattery(folder.path);
}

Deno.test("mains, a mouse and an empty bay are no battery, and a mute one is unknown", () => {
  assert.equal(read({ type: "Mains" }, { scope: "Device", capacity: 5 }, { present: 0 }), null);
  assert.equal(readBattery("/no/such/folder"), null);
  assert.equal(read({ status: "Unknown" }), undefined);
});

Deno.test("two batteries count by their size, and one that drains means no mains", () => {
  const small = { capacity: 100, energy_full: 20e6, status: "Not charging" };
  const large = { energy_now: 12e6, energy_full: 60e6, status: "Discharging" };
  assert.deepEqual(read(small, large), { percent: 40, isCharging: false });
  assert.deepEqual(read(small), { percent: 100, isCharging: true });
  assert.equal(read({ charge_now: 3, charge_full: 4 }).percent, 75);
});
