// Tunnels as text for a person.
import type { TunnelReport } from "../../control/link_reports.ts";
import { describeTunnel } from "../../control/tunnel_text.ts";

/** Rows for the table of `status`. */
export function tunnelRows(status: { tunnels?: TunnelReport[]; acceptLinks?: number }): string[][] {
  const { tunnels = [], acceptLinks } = status;
  return [
    ...acceptLinks === undefined ? [] : [["Accepting", `links on UDP port ${acceptLinks}`]],
    ...tunnels.map((it) => ["Tunnel", `${it.name}, ${describeTunnel(it)}`]),
  ];
}
