import type { Handlers } from "../base/command.ts";
import type { Settings } from "../config/settings.ts";
import { showSettings } from "../config/shown_settings.ts";
import type { REPORT_COMMANDS } from "../control/report_commands.ts";
import { readLog } from "../host/state/router_log.ts";

export function reportHandlers(
  settings: () => Settings,
  writable: string,
): Handlers<typeof REPORT_COMMANDS> {
  return {
    host: async () => await (await import("../host/system/host_report.ts")).describeHost(),
    settings: () => showSettings(settings()),
    log: () => readLog(writable),
  };
}
