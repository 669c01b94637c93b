// What can be checked without a router. Nothing here changes the host.
import { inodeOf } from "../../ffi/kernel_files.ts";
import { CAPABILITY, hasCapability } from "../../ffi/privileges.ts";
import { TUN_PATH } from "../../ffi/tun.ts";
import type { Settings } from "../config/settings.ts";
import { listLinks } from "../host/system/links.ts";
import { isInstalled } from "../host/system/process.ts";
import { holderOf } from "../host/helper/wifi/holders.ts";
import { blockOf, listDevices, UNBLOCK } from "../host/system/wifi/devices.ts";
import { modesOf, remedyFor, usesOf } from "../host/system/wifi/modes.ts";
import { ownNames } from "../host/system/wifi/own_names.ts";
import { radioOf } from "../host/system/wifi/radio.ts";
import { fail, type Finding, ok, warn } from "../control/finding.ts";

/** Below this, a packet of IPv6's minimum size does not fit one sealed frame. */
const UNFRAGMENTED_MTU = 1368;

const OPTIONAL_PROGRAMS = {
  iw: ["`join`", "iw"],
  wpa_supplicant: ["--mode hotspot", "wpasupplicant"],
  dnsmasq: ["--guests", "dnsmasq-base"],
};

export function checkTun(): Finding {
  if (inodeOf(TUN_PATH) !== undefined) return ok("tun", `${TUN_PATH} is there`);
  return fail(
    "tun",
    `${TUN_PATH} is missing`,
    "Run `modprobe tun`, or pass it into the container.",
  );
}

export function checkPrivileges(): Finding {
  if (hasCapability(CAPABILITY.netAdmin)) return ok("privileges", "this user may set up networks");
  return warn(
    "privileges",
    "this user may not set up networks, or read the firewall",
    "Run with sudo.",
  );
}

export async function checkRadios(settings: Settings): Promise<Finding[]> {
  // A radio in hotspot mode is listed once: by its own interface, unless that has been renamed.
  const radios = Map.groupBy(await listDevices().catch(() => []), ({ phy }) => phy);
  const devices = [...radios.values()].flatMap((all) => {
    const own = all.filter((it) => !Object.values(ownNames(it)).includes(it.name));
    return own.length > 0 ? own : all.slice(0, 1);
  });
  if (devices.length === 0) {
    return [warn("radio", "there is no Wi-Fi device", "Use `fieldhop up` on Ethernet.")];
  }
  const findings: Finding[] = [];
  for (const device of devices) {
    const { name } = device;
    const radio = await radioOf(device);
    const modes = modesOf(radio);
    const has = `${name} has ${
      modes.length === 0 ? "no mode that `join` can use" : `these modes: ${modes.join(", ")}`
    }; it ${usesOf(radio).includes("guests") ? "can" : "cannot"} serve guests`;
    const block = blockOf(device);
    const holder = await holderOf(name);
    findings.push(
      modes.includes(settings.mode)
        ? ok("radio", `${has}, and is now ${device.type}`)
        : warn("radio", has, remedyFor(settings, modes)),
      block
        ? fail("rfkill", `${name} is switched off`, UNBLOCK[block])
        : ok("rfkill", `${name} is switched on`),
      ok(
        "holder",
        holder
          ? `${holder.name} holds ${name}; \`join\` borrows it`
          : `no network manager holds ${name}`,
      ),
    );
  }
  const missing = Object.entries(OPTIONAL_PROGRAMS).filter(([program]) => !isInstalled(program));
  return [
    ...findings,
    ...missing.map(([program, [flag, name]]) =>
      warn(
        "programs",
        `${program} is not installed, which ${flag} needs`,
        `Install the package ${name} while you have internet.`,
      )
    ),
  ];
}

export function checkLinks(names: string[]): Finding[] {
  const links = listLinks();
  return names.map((name) => {
    const link = links.find((it) => it.name === name);
    if (!link) {
      return fail(
        "link",
        `there is no interface named ${name}`,
        "`ip link` lists them. A node can be examined only while the router runs.",
      );
    }
    if (link.mtu >= UNFRAGMENTED_MTU) return ok("mtu", `${name} has an MTU of ${link.mtu}`);
    return warn(
      "mtu",
      `${name} has an MTU of ${link.mtu}, so large packets cross it in pieces`,
      `ip link set ${name} mtu 1500`,
    );
  });
}
