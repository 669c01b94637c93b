// Measures links and paths, when asked to.
import type { Handlers } from "../base/command.ts";
import type { Settings } from "../config/settings.ts";
import type { MEASURE_COMMANDS } from "../control/measure_commands.ts";
import { LinkReadings } from "./link_readings.ts";
import type { PeerServices } from "./peer_services.ts";
import type { Routing } from "./routing_thread.ts";
import { testSpeed } from "./speed_command.ts";

export interface MeasuringHost {
  readonly settings: Settings;
  readonly routing: Routing;
  readonly peers: PeerServices;
  readonly log: (text: string) => void;
}

export interface Measuring extends Disposable {
  readonly handlers: Handlers<typeof MEASURE_COMMANDS>;
}

export function startMeasuring({ routing, peers }: MeasuringHost): Measuring {
  const links = new LinkReadings(routing, peers);
  return {
    handlers: {
      links: ({ isWatching, to = [] }) => isWatching ? links.watch(to) : links.measure(to),
      speed: (order) => testSpeed(routing, peers, order),
    },
    [Symbol.dispose]: () => routing.tell("stopSpeedTest"),
  };
}
