// What a router is given at its start, some of which only root can find out.
import { Failure } from "../base/failure.ts";
import { type Build, readBuild } from "../base/version.ts";
import { PASSPHRASE_VARIABLE } from "../config/paths.ts";
import { secretsIn } from "../config/secrets.ts";
import type { Settings } from "../config/settings.ts";
import { readSecretFile } from "../config/text.ts";
import { type DefaultName, nameOfHost } from "../directory/host_name.ts";
import { machineId } from "../host/system/machine.ts";
import type { Assets } from "../http/assets.ts";
import { stationFilesIn, STATIONS_VARIABLE } from "../host/system/wifi/stations_file.ts";

export interface Launch extends DefaultName {
  readonly settings: Settings;
  /** None for an open mesh. */
  readonly secrets: Uint8Array[];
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
  /** A supervisor gives each of its routers the same. */
  readonly startId: string;
  /** Under --background, with the number of routers before this one that have hung lately. */
  readonly supervised?: { readonly hangs: number };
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
    startId: crypto.randomUUID(),
    isRecalled: recalled !== undefined,
  };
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
