// The machine's own batteries, by Documentation/ABI/testing/sysfs-class-power.
import { listKernelFolder, readKernelFile } from "../../../ffi/kernel_files.ts";
import type { Battery } from "../../control/reach_reports.ts";

/** Null if there is none, and undefined if there is one that does not tell its charge. */
export function readBattery(folder = "/sys/class/power_supply"): Battery | null | undefined {
  const batteries = listKernelFolder(folder).map((name) => (attribute: string) => {
    try {
      return readKernelFile(`${folder}/${name}/${attribute}`).trim();
    } catch {
      // A driver may lack any attribute, or fail to read it.
      return undefined;
    }
    // A mouse's battery has the scope "Device", and an empty bay is not present.
  }).filter((read) =>
    read("type") === "Battery" && read("scope") !== "Device" && read("present") !== "0"
  );
  if (batteries.length === 0) return null;
  const charges = batteries.map((read) => {
    const amount = (kind: string) => Number(read(`energy_${kind}`) ?? read(`charge_${kind}`));
    const full = amount("full");
    return { percent: Number(read("capacity") ?? 100 * amount("now") / full), full };
  }).filter(({ percent }) => Number.isFinite(percent));
  if (charges.length === 0) return undefined;
  const weight = (full: number) => charges.every((it) => it.full > 0) ? full : 1;
  const percent = charges.reduce((sum, it) => sum + it.percent * weight(it.full), 0) /
    charges.reduce((sum, it) => sum + weight(it.full), 0);
  const states = batteries.map((read) => read("status"));
  return {
    percent: Math.round(Math.min(100, Math.max(0, percent))),
    isCharging: !states.includes("Discharging") &&
      states.some((it) => ["Charging", "Full", "Not charging"].includes(it ?? "")),
  };
}
