// `deno task bench [NAME…]`. Nothing else should run on the machine meanwhile.
import { cpus, release } from "node:os";
import { LAB_PACKAGES, prepareHost } from "../src/lab/prepare.ts";
import { firstPing, idle, repair, restart } from "./basics.ts";
import { busyCell } from "./busy_cell.ts";
import { nVideo, nWalkingCall, walkingCall } from "./calls_on_air.ts";
import { carry, lossy, message } from "./chat.ts";
import { roomFile } from "./chat_on_air.ts";
import {
  endurance,
  frames,
  manyRoutes,
  roundTrip,
  shaped,
  smallPackets,
  throughput,
} from "./data_path.ts";
import { groups, locate } from "./extensions.ts";
import { backInRange, cableAndRadio, hiddenMtu, manyDestinations, subnetSweep } from "./field.ts";
import { groupMobile } from "./group_simulated.ts";
import { crowd, motion } from "./grids.ts";
import { guestFile } from "./guest_file.ts";
import { guests } from "./guests.ts";
import { hotspotTree } from "./hotspot_tree.ts";
import { longOperation } from "./long_operation.ts";
import { mishaps } from "./mishaps.ts";
import { movingCrowd } from "./moving_crowd.ts";
import {
  fourHops,
  longDetour,
  nFourHops,
  nRow,
  nShortcut,
  retriedShortcut,
  rowOfSeven,
  slowShortcut,
} from "./on_air.ts";
import { newestPage } from "./page.ts";
import { serviceList } from "./service_list.ts";
import { cell, mobile, options, scale } from "./simulated.ts";
import { speed } from "./speed.ts";
import { unattended } from "./unattended.ts";

const BENCHMARKS: Record<string, () => Promise<void> | void> = {
  repair,
  idle,
  "first-ping": firstPing,
  restart,
  mobile,
  options,
  scale,
  cell,
  motion,
  crowd,
  throughput,
  frames,
  "round-trip": roundTrip,
  shaped,
  "small-packets": smallPackets,
  "many-routes": manyRoutes,
  endurance,
  mishaps,
  unattended,
  message,
  lossy,
  carry,
  "room-file": roomFile,
  "long-operation": longOperation,
  page: newestPage,
  guests,
  "guest-file": guestFile,
  groups,
  "group-mobile": groupMobile,
  locate,
  "service-list": serviceList,
  speed,
  "slow-shortcut": slowShortcut,
  "retried-shortcut": retriedShortcut,
  "long-detour": longDetour,
  "row-of-seven": rowOfSeven,
  "four-hops": fourHops,
  "walking-call": walkingCall,
  "n-shortcut": nShortcut,
  "n-row": nRow,
  "n-four-hops": nFourHops,
  "n-walking-call": nWalkingCall,
  "n-video": nVideo,
  "busy-cell": busyCell,
  "moving-crowd": movingCrowd,
  "back-in-range": backInRange,
  "subnet-sweep": subnetSweep,
  "cable-and-radio": cableAndRadio,
  "hotspot-tree": hotspotTree,
  "hidden-mtu": hiddenMtu,
  "many-destinations": manyDestinations,
};

const names = Deno.args.length > 0 ? Deno.args : Object.keys(BENCHMARKS);
const unknown = names.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown) {
  console.error(`error: There is no benchmark named ${unknown}`);
  console.error(`Choose among: ${Object.keys(BENCHMARKS).join(", ")}.`);
  Deno.exit(1);
}

await prepareHost({
  ...LAB_PACKAGES,
  tcpdump: "tcpdump",
  babeld: "babeld",
  yggdrasil: "yggdrasil",
  iperf3: "iperf3",
  dnsmasq: "dnsmasq-base",
  ethtool: "ethtool",
  "wireguard-go": "wireguard-go",
  wg: "wireguard-tools",
});
console.log(`${cpus().length} × ${cpus()[0].model}, Linux ${release()}, Deno ${Deno.version.deno}`);
for (const name of names) {
  console.log(`\n== ${name}`);
  await BENCHMARKS[name]();
}
