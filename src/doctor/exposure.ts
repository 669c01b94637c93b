// Which of this host's services the mesh can reach.
import { listKernelFolder, readKernelFile, readKernelLink } from "../../ffi/kernel_files.ts";
import { printable } from "../chat/plain_text.ts";
import { REDIRECTED_DNS_PORT } from "../config/names.ts";
import type { Status } from "../control/reports.ts";
import { findLink } from "../host/system/links.ts";
import { listenersAt } from "../host/system/listeners.ts";
import { formatPort, includesPort, tryParsePortRange } from "../ip/port.ts";
import { parsePrefix } from "../ip/prefix.ts";
import { type Finding, ok, warn } from "../control/finding.ts";

/** By the inode of each socket. Only root sees those of other users. */
function programs(): Map<number, string> {
  const names = new Map<number, string>();
  for (const pid of listKernelFolder("/proc").filter((it) => /^\d+$/.test(it))) {
    for (const fd of listKernelFolder(`/proc/${pid}/fd`)) {
      const inode = readKernelLink(`/proc/${pid}/fd/${fd}`).match(/^socket:\[(\d+)/)?.[1];
      try {
        if (inode) names.set(Number(inode), printable(readKernelFile(`/proc/${pid}/comm`).trim()));
      } catch {
        // It has ended meanwhile.
      }
    }
  }
  return names;
}

export function checkExposure(status: Status): Finding {
  const { addresses, device, security, allowed, chatPort, acceptLinks, tunnels = [] } = status;
  const own = [chatPort, acceptLinks, ...tunnels.flatMap((it) => it.localPorts ?? [])]
    .map((port) => `udp/${port}`);
  const index = findLink(device.name)?.index ?? 0;
  const listeners = (["tcp", "udp"] as const).flatMap((protocol) =>
    addresses.flatMap((it) => listenersAt({ protocol, port: 0 }, parsePrefix(it).address, index))
  ).filter((it) =>
    !own.includes(formatPort(it)) &&
    it.port !== REDIRECTED_DNS_PORT &&
    (allowed?.some((range) => includesPort(tryParsePortRange(range)!, it)) ?? true)
  );
  const who = security.mode === "open" ? "the mesh is open, so anyone in range" : "every member";
  if (listeners.length === 0) {
    return ok("exposure", "the mesh can reach no service of this host's, chat aside");
  }
  const names = programs();
  const lines = new Set(
    listeners.map((it) => `${formatPort(it)} ${names.get(it.inode) ?? ""}`.trim()),
  );
  return allowed
    ? ok("exposure", `by --allow, ${who} can reach only:`, ...lines)
    : warn("exposure", `${who} can reach these, unless --allow limits them:`, ...lines);
}
