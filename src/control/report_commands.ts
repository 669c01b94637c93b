// What a report asks of a router. Rows may be added, but never removed or changed.
import { one } from "../base/command.ts";
import type { HostReport } from "./host_reports.ts";

export const REPORT_COMMANDS = {
  host: { gives: one<HostReport>() },
  /** Those in force, without their private texts. */
  settings: { gives: one<Record<string, unknown>>() },
  /** The text of router.log, which only root can read otherwise. */
  log: { gives: one<string>() },
};
