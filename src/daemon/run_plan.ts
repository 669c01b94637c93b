// What `join` or `up` is to do, from the words that it was given and the network that is remembered.
import { logLine } from "../base/log.ts";
import {
  readSettings,
  requireRunnable,
  SECURITY,
  securityOf,
  type Settings,
} from "../config/settings.ts";
import { type Source, type Table, without } from "../config/toml_file.ts";
import { mergedValues } from "../config/validate.ts";
import { recall } from "../host/state/remembered.ts";
import { awaitRestore } from "../host/state/restoring.ts";

export interface RunPlan {
  readonly settings: Settings;
  readonly joins: boolean;
  /** The settings as --remember would store them. */
  readonly table: Table;
  /** Whether this is the network that is remembered. */
  readonly isRemembered?: boolean;
  /** The remembered keys, if they are to be used. */
  readonly recalled?: Uint8Array[];
}

export async function planRun(given: Source[], joins: boolean): Promise<RunPlan> {
  const { network, interfaces, state_dir: stateDir } = readSettings(...given);
  const namesPlace = joins ? network !== "" : interfaces.length > 0;
  const hasSecurity = given.some((it) => securityOf(it).length > 0);
  await awaitRestore(stateDir, logLine);
  const stored = namesPlace && hasSecurity ? undefined : await recall(stateDir);
  if (!stored) return plan(given, joins);

  const locate = () => `Remembered in ${stateDir}`;
  const isOpen = stored.secrets.length === 0;
  const security = hasSecurity ? {} : isOpen ? { open: true } : { passphrase: true };
  const remembered = { values: { ...stored.settings, ...security }, locate };
  const before = readSettings(remembered);
  // One network's key, or its being open, is never taken for another's.
  const isSamePlace = stored.joins === joins &&
    (joins ||
      interfaces.every((it) => [...before.interfaces, ...before.extra_interfaces].includes(it)));
  if ((network !== "" && network !== before.network) || (namesPlace && !isSamePlace)) {
    return plan(given, joins);
  }
  const recalled = hasSecurity || isOpen ? undefined : stored.secrets;
  return { ...plan([remembered, ...given], stored.joins), recalled, isRemembered: true };
}

function plan(sources: Source[], joins: boolean): RunPlan {
  const settings = readSettings(...sources);
  requireRunnable(settings, joins);
  return {
    settings,
    joins,
    table: without(mergedValues(sources), ["state_dir", ...SECURITY.flat()]),
  };
}
