// Measures links and paths, when asked to.
import type { Handlers } from "../base/command.ts";
import type { Settings } from "../config/settings.ts";
import type { MEASURE_COMMANDS } from "../control/measure_commands.ts";
import type { PeerServices } from "./peer_services.ts";
import type { Routing } from "./routing_thread.ts";

export interface MeasuringHost {
  readonly settings: Settings;
  readonly routing: Routing;
  readonly peers: PeerServices;
  readonly log: (text: string) => void;
}

export interface Measuring extends Disposable {
  readonly handlers: Handlers<typeof MEASURE_COMMANDS>;
}

export function startMeasuring(_host: MeasuringHost): Measuring {
  return { handlers: {}, [Symbol.dispose]() {} };
}
