// The network that `--remember` has stored, so that the next `join` or `up` needs no words.
import { join } from "node:path";
import { Failure, reasonOf } from "../../base/failure.ts";
import type { Table } from "../../config/toml_file.ts";
import { readOwn, readVersioned, writeVersioned } from "../system/files.ts";

const VERSION = 1;

/** Root acts on the settings, so they are the helper's. The keys are the router's, which changes them. */
const pathsIn = (stateDir: string) => ({
  settings: join(stateDir, "remembered.json"),
  keys: join(stateDir, "keys.json"),
});

export interface Remembered {
  /** Whether it was `join`, and not `up`. */
  readonly joins: boolean;
  /** As in a settings file, but with no word of security. */
  readonly settings: Table;
  /** None for an open mesh. */
  readonly secrets: Uint8Array[];
}

export async function recall(stateDir: string): Promise<Remembered | undefined> {
  const paths = pathsIn(stateDir);
  const stored = await readVersioned(paths.settings, VERSION, readOwn);
  if (!stored) return undefined;
  const { joins, isOpen, settings } = stored;
  const keys = isOpen ? [] : (await readVersioned(paths.keys, VERSION))?.keys;
  const isWhole = typeof settings === "object" && Array.isArray(keys) &&
    (isOpen || keys.length > 0) &&
    keys.every((key) => /^[0-9a-f]{64}$/.test(key));
  if (!isWhole) {
    throw new Failure(
      `The network that is remembered in ${stateDir} is damaged`,
      "Name it again, with its key and --remember.",
    );
  }
  const secrets = keys.map((key) => Uint8Array.fromHex(key));
  return { joins: joins === true, settings: settings as Table, secrets };
}

/** Undefined if there are none, or they are damaged. */
export async function recallSettings(
  stateDir: string,
): Promise<{ joins: boolean; isOpen: boolean; settings: Table } | undefined> {
  const { joins, isOpen, settings } =
    await readVersioned(pathsIn(stateDir).settings, VERSION, readOwn) ?? {};
  if (typeof settings !== "object" || !settings) return undefined;
  return { joins: joins === true, isOpen: isOpen === true, settings: settings as Table };
}

export function rememberSettings(
  stateDir: string,
  joins: boolean,
  isOpen: boolean,
  settings: Table,
): Promise<void> {
  return write(pathsIn(stateDir).settings, { joins, isOpen, settings });
}

/** The keys that a passphrase gives are stored, and never its words. */
export function rememberKeys(stateDir: string, secrets: Uint8Array[]): Promise<void> {
  return write(pathsIn(stateDir).keys, { keys: secrets.map((secret) => secret.toHex()) });
}

export async function forget(stateDir: string): Promise<void> {
  for (const path of Object.values(pathsIn(stateDir))) {
    await Deno.remove(path).catch((error) => {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
    });
  }
}

async function write(path: string, fields: object): Promise<void> {
  await writeVersioned(path, VERSION, fields).catch((error) => {
    throw new Failure(
      `Cannot write ${path}: ${reasonOf(error)}`,
      "Make room there, or leave out --remember.",
    );
  });
}
