// What this node tells `doctor --mesh` of itself.
import { formatBuild } from "../base/version.ts";
import { allWarnings, type Status } from "../control/reports.ts";
import { type Health, MAX_WARNINGS, MAX_WORDS } from "../directory/messages.ts";
import { readBattery } from "../host/system/battery.ts";

const cut = (text: string) => text.length > MAX_WORDS ? `${text.slice(0, MAX_WORDS - 1)}…` : text;

/** `nameAt` may know who last had a stranger's link address. */
export function healthOf(status: Status, nameAt: (address: string) => string | undefined): Health {
  const { version = "", commit, uptimeMs, gateway, security } = status;
  const strangers = security.strangers.map((it) => {
    const name = nameAt(it.address);
    return name ? { ...it, address: `${name} (${it.address})` } : it;
  });
  const all = allWarnings({ ...status, security: { ...security, strangers } });
  const more = {
    check: "warnings",
    text: `and ${all.length - MAX_WARNINGS + 1} more warnings`,
    remedy: "`fieldhop status` there lists them.",
    lastTrueMsAgo: 0,
  };
  const warnings = all.length > MAX_WARNINGS ? [...all.slice(0, MAX_WARNINGS - 1), more] : all;
  return {
    version: cut(formatBuild({ version, commit })),
    uptimeMs,
    battery: readBattery(),
    uplink: gateway
      ? { interface: gateway.uplink, isFailing: all.some(({ check }) => check === "uplink") }
      : null,
    warnings: warnings.map(({ check, text, remedy, lastTrueMsAgo = 0 }) => (
      { check, text: cut(text), remedy: cut(remedy), lastTrueMsAgo: Math.round(lastTrueMsAgo) }
    )),
  };
}
