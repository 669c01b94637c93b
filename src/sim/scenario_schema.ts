// The schema behind `simulate`'s flags and scenario files.
import { z } from "zod";
import * as values from "../base/values.ts";
import { amount, choice, count, type Fields, flag, parsed, section } from "../base/values.ts";
import { aodv, forwarding } from "../config/protocol.ts";
import type { Source } from "../config/toml_file.ts";
import { validate } from "../config/validate.ts";
import { type Added, EXTENSIONS, merged } from "../extensions/mod.ts";
import { DEFAULT_RADIO, DEFAULT_SCENARIO as DEFAULTS, type Scenario } from "./scenario.ts";
import { FIGURE_KINDS } from "./station_figures.ts";

const area = parsed((text) => {
  const [width, height] = text.match(/^([\d.]+) *[x×] *([\d.]+)$/i)?.slice(1).map(Number) ?? [];
  return width > 0 && height > 0 && width <= 1e6 && height <= 1e6 ? { width, height } : undefined;
}, 'width by height in metres, such as "1500x300"');

const seconds = (min: number) => amount(min, 86_400).transform((time) => time * 1000);

const schema = z.strictObject({
  nodes: count(2, 50_000).default(DEFAULTS.nodes),
  area: area.default(DEFAULTS.area),
  range: amount(1, 1e6).default(DEFAULTS.range),
  speed: amount(0, 1000).default(DEFAULTS.speed),
  pause: seconds(0).default(DEFAULTS.pause),
  duration: seconds(0.1).default(DEFAULTS.duration),
  seed: count(0, 2 ** 32 - 1).default(DEFAULTS.seed),
  flows: count(0, 100_000).default(DEFAULTS.flows),
  rate: amount(0.001, 10_000).default(DEFAULTS.rate),
  size: count(4, 1400).default(DEFAULTS.size),
  stagger: seconds(0).default(DEFAULTS.stagger),
  reach: count(0, 255).default(DEFAULTS.reach),
  radio: section(DEFAULT_RADIO, {
    loss: amount(0, 1),
    asymmetry: amount(0, 1),
    ratesByDistance: flag,
    unicastRate: amount(0.1, 10_000),
    broadcastRate: amount(0.1, 10_000),
    retries: count(0, 15),
    queueLength: count(1, 100_000),
    aggregation: flag,
    wanderingRate: flag,
    figures: choice(...FIGURE_KINDS),
  }),
  aodv,
  forwarding,
  ...merged<Fields<Added<"tables">>>((it) => it.simulation?.tables(values)),
});

export function readScenario(...sources: Source[]): Scenario {
  const scenario = validate(schema, sources, "config/scenario.toml");
  for (const { simulation } of EXTENSIONS) simulation?.check?.(scenario);
  return scenario;
}
