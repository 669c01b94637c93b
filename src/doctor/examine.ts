import type { Settings } from "../config/settings.ts";
import type { ControlClient } from "../control/client.ts";
import { devicesOf } from "../control/reports.ts";
import { examineRouter } from "../control/router_findings.ts";
import { avahiWarning } from "../host/system/avahi.ts";
import { findOverlap } from "../host/system/overlap.ts";
import { parsePrefix } from "../ip/prefix.ts";
import { checkExposure } from "./exposure.ts";
import { type Finding, ok, warn } from "../control/finding.ts";
import { checkFirewall, fixFirewall } from "./firewall.ts";
import { checkLinks, checkPrivileges, checkRadios, checkTun } from "./host_checks.ts";

export async function examine(
  settings: Settings,
  named: string[],
  client: ControlClient,
  mayFix: boolean,
): Promise<Finding[]> {
  const asked = await client.ask("status").catch((error: Error) => error);
  const status = asked instanceof Error ? undefined : asked;
  const interfaces = (status && devicesOf(status).map(({ name }) => name)) ??
    (named.length > 0 ? named : settings.interfaces);
  const given = settings.addresses.length > 0 ? settings.addresses : [settings.prefix];
  const tun = status?.device.name ?? settings.tun_name.replace("%d", "0");
  const clients = [
    ...settings.clients,
    ...status?.guests ? [parsePrefix(status.guests.address)] : [],
  ];
  const overlap = findOverlap(status?.addresses.map(parsePrefix) ?? given, clients, tun);
  const judge = () => checkFirewall({ ...settings, interfaces }, tun, status);
  const firewall = await judge();
  const isOnlyTunnels = status !== undefined && interfaces.length === 0;
  const findings = [
    checkTun(),
    checkPrivileges(),
    ...isOnlyTunnels ? [] : await checkRadios(settings),
    ...checkLinks(interfaces),
    ...mayFix && firewall.verdict === "fail"
      ? [await fixFirewall(firewall), await judge()]
      : [firewall],
    overlap
      ? warn("prefix", overlap, "Agree with the others on another --prefix.")
      : ok("prefix", "no other network overlaps the mesh's"),
  ];
  const avahi = avahiWarning();
  if (avahi) findings.push(warn(avahi.check, avahi.text, avahi.remedy));
  if (!status) return [...findings, warn("router", (asked as Error).message)];
  findings.push(checkExposure(status));
  const judged = ["prefix", ...firewall.verdict === "warn" ? [] : ["firewall"]];
  return [...findings, ...(await examineRouter(client)).filter((it) => !judged.includes(it.check))];
}
