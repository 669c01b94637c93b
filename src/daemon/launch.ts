// What a router is given at its start, some of which only root can find out.
import { Failure } from "../base/failure.ts";
import { PASSPHRASE_VARIABLE } from "../config/paths.ts";
import { secretsIn } from "../config/secrets.ts";
import type { Settings } from "../config/settings.ts";
import { readSecretFile } from "../config/text.ts";
import { machineId } from "../host/machine.ts";

export interface Launch {
  readonly settings: Settings;
  /** None for an open mesh. */
  readonly secrets: Uint8Array[];
  readonly name: string;
  readonly machine?: string;
}

export async function prepareLaunch(
  settings: Settings,
  passphrase: string | undefined,
  warn: (text: string) => void,
): Promise<Launch> {
  const secrets = settings.open ? [] : await loadSecrets(settings, passphrase, warn);
  return { settings, secrets, name: settings.name ?? hostName(), machine: machineId() };
}

function hostName(): string {
  const label = Deno.hostname().split(".")[0].replace(/[^A-Za-z0-9]+/g, "-").slice(0, 63);
  return label.replace(/^-|-$/g, "") || "node";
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
