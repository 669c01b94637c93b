// Settings as they may be handed to a stranger: in the log, and in a report.
import { formatAddress } from "../ip/address.ts";
import { formatPrefix, type Prefix } from "../ip/prefix.ts";
import { readSettings, type Settings } from "./settings.ts";

export type ShownSettings = Record<string, unknown>;

/** The texts that are shown. Any other may be a person's own words, or a secret in the wrong place. */
const PLAIN = new Set([
  ...["interfaces", "name", "network", "mode", "also_hotspot", "guests", "gateway", "tun_name"],
  ...["icv", "state_dir", "protocol", "metric"],
]);

function shown(key: string, value: unknown): unknown {
  if (typeof value === "string") return PLAIN.has(key) || value === "" ? value : "(given)";
  if (value instanceof Uint8Array) return formatAddress(value);
  if (Array.isArray(value)) return value.map((it) => shown(key, it));
  if (typeof value !== "object" || value === null) return value;
  if ("address" in value && "length" in value) return formatPrefix(value as Prefix);
  return Object.fromEntries(Object.entries(value).map(([key, it]) => [key, shown(key, it)]));
}

export const showSettings = (settings: Settings): ShownSettings =>
  shown("", settings) as ShownSettings;

function difference(given: ShownSettings, usual: ShownSettings): ShownSettings {
  const isTable = (it: unknown): it is ShownSettings => it?.constructor === Object;
  return Object.fromEntries(
    Object.entries(given)
      .filter(([key, it]) => JSON.stringify(it) !== JSON.stringify(usual[key]))
      .map((
        [key, it],
      ) => [key, isTable(it) && isTable(usual[key]) ? difference(it, usual[key]) : it]),
  );
}

/** Only those that are not the defaults. */
export const showChangedSettings = (settings: Settings): ShownSettings =>
  difference(showSettings(settings), showSettings(readSettings()));
