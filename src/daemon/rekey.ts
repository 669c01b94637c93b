import { Failure } from "../base/failure.ts";
import { secretsIn, stretch } from "../config/secrets.ts";
import type { Settings } from "../config/settings.ts";
import type { HelperHandle } from "../host/calls.ts";

/** Those of a passphrase that the user has typed, or else those that the router's file has now. */
export async function newSecrets(
  { open, key_file: keyFile, passphrase_file: passphraseFile, network }: Settings,
  passphrase: string | undefined,
  helper: HelperHandle,
  warn: (text: string) => void,
): Promise<Uint8Array[]> {
  const file = keyFile ?? passphraseFile;
  if (open) {
    throw new Failure(
      "This mesh is open, and has no key to change",
      "Restart it with --passphrase or --key-file.",
    );
  }
  if (passphrase === undefined && file === undefined) {
    throw new Failure(
      "This router has no file of keys",
      "Give it a new passphrase with `rekey --passphrase`.",
    );
  }
  if (passphrase === undefined) {
    return await secretsIn(await helper.readSecretFile(), keyFile, network, warn);
  }
  if (file === undefined) return [stretch(passphrase, network)];
  throw new Failure(
    `This router reads its key from ${file}, and would go back to that at its next start`,
    "Put the new one in that file, and run `fieldhop rekey` with no flag.",
  );
}
