// What a router is given at its start, some of which only root can find out.
import { Failure } from "../base/failure.ts";
import { type Build, readBuild } from "../base/version.ts";
import { PASSPHRASE_VARIABLE } from "../config/paths.ts";
import { secretsIn } from "../config/secrets.ts";
import type { Settings } from "../config/settings.ts";
import { readSecretFile } from "../config/text.ts";
import { machineId } from "../host/machine.ts";
import type { Assets } from "../http/assets.ts";
import { stationFilesIn, STATIONS_VARIABLE } from "../host/wifi/stations_file.ts";

export interface Launch {
  readonly settings: Settings;
  /** None for an open mesh. */
  readonly secrets: Uint8Array[];
  readonly name: string;
  /** Other hosts may give the same name, so it is to end with the start of the fingerprint. */
  readonly isNameShared?: boolean;
  readonly machine?: string;
  /** By device, the files that stand in for its station dump. */
  readonly stationFiles?: Readonly<Record<string, string>>;
  /** The router's own user may not be able to read a clone's history. */
  readonly build: Build;
  /** With guests. The router could not bundle it, as it may run no program. */
  readonly guestPage?: Assets;
  /** Whether the keys are to be stored, and whether they are the stored ones. */
  readonly remembers?: boolean;
  readonly isRecalled?: boolean;
}

export async function prepareLaunch(
  settings: Settings,
  secret: { passphrase?: string; recalled?: Uint8Array[] },
  warn: (text: string) => void,
): Promise<Launch> {
  const { passphrase, recalled } = secret;
  const secrets = settings.open ? [] : recalled ?? await loadSecrets(settings, passphrase, warn);
  const named = settings.name === undefined
    ? await nameOfHost(Deno.hostname())
    : { name: settings.name };
  const guestPage = settings.guests
    ? await (await import("../http/assets.ts")).loadAssets("guest")
    : undefined;
  return {
    settings,
    secrets,
    ...named,
    guestPage,
    machine: machineId(),
    stationFiles: stationFilesIn(Deno.env.get(STATIONS_VARIABLE)),
    build: readBuild(),
    isRecalled: recalled !== undefined,
  };
}

/** Any script is written in ASCII, which can make two names one. */
export async function nameOfHost(host: string): Promise<Pick<Launch, "name" | "isNameShared">> {
  const [label] = host.split(".");
  const isAscii = /^\p{ASCII}*$/u.test(label);
  const ascii = isAscii ? label : (await import("any-ascii")).default(label).replaceAll("'", "");
  const name = ascii.replace(/[^A-Za-z0-9]+/g, "-").slice(0, isAscii ? 63 : 24).replace(
    /^-|-$/g,
    "",
  );
  const isNoName = /^(localhost\d?|none|room|)$/i.test(name);
  return { name: isNoName ? "node" : name, isNameShared: isNoName || !isAscii };
}

function loadSecrets(
  { key_file: keyFile, passphrase_file: passphraseFile, network }: Settings,
  typed: string | undefined,
  warn: (text: string) => void,
): Promise<Uint8Array[]> {
  const file = keyFile ?? passphraseFile;
  const text = file === undefined
    ? typed ?? Deno.env.get(PASSPHRASE_VARIABLE)
    : readSecretFile(file, warn);
  if (text !== undefined) return secretsIn(text, keyFile, network, warn);
  throw new Failure(
    "There is no passphrase to use",
    `Type it at the prompt, set ${PASSPHRASE_VARIABLE}, or give --passphrase-file.`,
  );
}
