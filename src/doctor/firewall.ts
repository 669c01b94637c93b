// Whether the host's firewall lets the mesh through.
import { CAPABILITY, hasCapability } from "../../ffi/privileges.ts";
import { reasonOf } from "../base/failure.ts";
import { allowedPorts, type Settings } from "../config/settings.ts";
import { devicesOf, type Status } from "../control/reports.ts";
import { judgeFirewall } from "../host/helper/firewall/judge.ts";
import { readRulesets } from "../host/helper/firewall/rulesets.ts";
import { neighborOf, type Traffic, trafficOf } from "../host/helper/firewall/traffic.ts";
import { run } from "../host/system/process.ts";
import { listDevices } from "../host/system/wifi/devices.ts";
import { tryParsePortRange } from "../ip/port.ts";
import { parsePrefix } from "../ip/prefix.ts";
import { fail, type Finding, ok, warn } from "../control/finding.ts";

/** Of the running router, or else of one that would start with these settings. */
async function trafficFor(
  settings: Settings,
  tun: string,
  status: Status | undefined,
): Promise<Traffic> {
  if (status) {
    const { dataPort, gateway, clients = [], guests, chatPort = 0 } = status;
    const running = {
      ...settings,
      interfaces: devicesOf(status).map(({ name }) => name),
      data_port: dataPort,
      accept_links: status.acceptLinks,
      gateway: gateway?.uplink,
      masquerade: gateway?.masquerades ?? false,
      guest_uplink: guests?.goOutside ?? false,
      clients: clients.map(parsePrefix),
      chat: { ...settings.chat, enabled: chatPort > 0, port: chatPort },
    };
    return trafficOf(
      running,
      tun,
      status.addresses.map(parsePrefix),
      status.allowed?.map((it) => tryParsePortRange(it)!),
      guests && { device: guests.interface, prefix: parsePrefix(guests.address) },
    );
  }
  const { prefix, addresses, interfaces } = settings;
  const radios = interfaces.length > 0 ? [] : await listDevices().catch(() => []);
  return trafficOf(
    { ...settings, interfaces: [...interfaces, ...radios.map(({ name }) => name)] },
    tun,
    addresses.length > 0 ? addresses : [{ ...prefix, address: neighborOf(prefix.address, 8) }],
    allowedPorts(settings),
  );
}

export async function checkFirewall(
  settings: Settings,
  tun: string,
  status: Status | undefined,
): Promise<Finding> {
  if (!hasCapability(CAPABILITY.netAdmin)) return warn("firewall", "only root can test it");
  try {
    const traffic = await trafficFor(settings, tun, status);
    const advice = await judgeFirewall({ traffic, rulesets: await readRulesets() });
    const devices = [...traffic.interfaces, tun].join(", ");
    if (!advice) return ok("firewall", `nothing drops the mesh's packets on ${devices}`);
    const text = `${advice.firewall} drops packets that the mesh needs. Add --fix, or run as root:`;
    return fail("firewall", text, ...advice.rules);
  } catch (error) {
    return warn("firewall", `it could not be tested: ${reasonOf(error)}`);
  }
}

/** Runs the rules of a finding, and gives what to report of that. */
export async function fixFirewall({ remedies: rules }: Finding): Promise<Finding> {
  for (const rule of rules) await run(rule.split(" "));
  const lasting = rules.every((rule) => rule.startsWith("ufw "))
    ? ""
    : ", until the firewall is next loaded";
  return ok("firewall", `these were added${lasting}:`, ...rules);
}
