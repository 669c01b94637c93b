// The commands that measure a link or a path. Rows may be added, but never removed or changed.
import { many, one } from "../base/command.ts";
import { amount, anyText, flag, list, object } from "../base/values.ts";
import { SPEED_LIMITS } from "../forwarding/speed/limits.ts";
import type { LinkReport, SpeedReport } from "./measure_reports.ts";

export const MEASURE_COMMANDS = {
  /**
   * Measures for some seconds. A watcher gets the present figures at once instead, and the measuring
   * goes on only for as long as it asks every second. `to` has the neighbours that matter most.
   */
  links: {
    takes: object({ isWatching: flag.optional(), to: list(anyText).optional() }),
    gives: one<LinkReport[]>(),
  },
  /** It gives one result. As with any stream, a client that hangs up ends it. */
  speed: {
    takes: object({
      name: anyText,
      seconds: amount(1, SPEED_LIMITS.seconds.most).optional(),
      megabytes: amount(0.1, SPEED_LIMITS.megabytes.most).optional(),
    }),
    gives: many<SpeedReport>(),
  },
};
