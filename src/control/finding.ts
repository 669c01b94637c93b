import type { Warning } from "./reports.ts";

/** One line of `doctor`. */
export interface Finding {
  readonly check: string;
  readonly verdict: "ok" | "warn" | "fail";
  readonly text: string;
  readonly remedies: string[];
  /** For a router's warning, as it gives it. */
  readonly lastTrueMsAgo?: number;
}

/** The router's warnings that mean packets are being lost. */
const FAILURES = ["address", "firewall", "device", "forwarding"];

const finding = (verdict: Finding["verdict"]) =>
(
  check: string,
  text: string,
  ...remedies: string[]
): Finding => ({ check, verdict, text, remedies });

export const ok = finding("ok");
export const warn = finding("warn");
export const fail = finding("fail");

export function findingOf({ check, text, remedy, lastTrueMsAgo }: Warning): Finding {
  return { ...(FAILURES.includes(check) ? fail : warn)(check, text, remedy), lastTrueMsAgo };
}
