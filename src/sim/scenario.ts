// What a simulation is asked to run. Times are in milliseconds, and lengths in metres.
import { type Added, type AodvParameters, DEFAULT_AODV, merged } from "../extensions/mod.ts";
import { DEFAULT_FORWARDING, type ForwardingParameters } from "../forwarding/parameters.ts";
import type { FigureKind } from "./station_figures.ts";

export const DEFAULT_RADIO = {
  loss: 0,
  /** Each transmitter falls short of the range by up to this share, which makes one-way links. */
  asymmetry: 0,
  /** Whether a link slows and then fades as it lengthens, in place of having `unicastRate`. */
  ratesByDistance: false,
  unicastRate: 24,
  broadcastRate: 6,
  retries: 7,
  queueLength: 100,
  aggregation: false,
  wanderingRate: false,
  figures: "full" as FigureKind,
};

export interface Scenario extends Added<"tables"> {
  readonly nodes: number;
  readonly area: { readonly width: number; readonly height: number };
  readonly range: number;
  readonly speed: number;
  readonly pause: number;
  readonly duration: number;
  readonly seed: number;
  readonly flows: number;
  /** Packets a second in each flow, and octets of UDP payload in each. */
  readonly rate: number;
  readonly size: number;
  /** Flows start at random times up to this. */
  readonly stagger: number;
  /** If not 0, a flow's ends start at most this many hops apart. */
  readonly reach: number;
  readonly radio: typeof DEFAULT_RADIO;
  readonly aodv: AodvParameters;
  readonly forwarding: ForwardingParameters;
}

export const DEFAULT_SCENARIO: Scenario = {
  nodes: 50,
  area: { width: 1500, height: 300 },
  range: 250,
  speed: 20,
  pause: 0,
  duration: 900_000,
  seed: 1,
  flows: 20,
  rate: 4,
  size: 64,
  stagger: 10_000,
  reach: 0,
  radio: DEFAULT_RADIO,
  aodv: DEFAULT_AODV,
  forwarding: DEFAULT_FORWARDING,
  ...merged<Added<"tables">>((it) => it.simulation?.defaults),
};
