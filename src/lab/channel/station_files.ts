// A TAP device has no nl80211, so each router reads its driver's figures from a file.
import type { DriverFigures } from "../../aodv/link/figures.ts";
import { hardwareOf } from "./ethernet.ts";

/** In memory, as a wait for the disk would hold up the air, and open to a router of any user. */
export function makeStationFolder(): string {
  const folder = Deno.makeTempDirSync({ dir: "/dev/shm", prefix: "fieldhop-" });
  Deno.chmodSync(folder, 0o755);
  return folder;
}

/** Replaces the file in one step, so that a reader never sees half of it. */
export function writeStations(file: string, stations: readonly [number, DriverFigures][]): void {
  const entries = stations.map(([number, { at: _, ...figures }]) => (
    { hardware: hardwareOf(number), ...figures }
  ));
  const draft = `${file}.new`;
  Deno.writeTextFileSync(draft, JSON.stringify(entries), { mode: 0o644 });
  Deno.renameSync(draft, file);
}
