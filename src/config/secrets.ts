// Where a mesh's secret comes from: a key file, or a passphrase. No error here quotes either.
import { Buffer } from "node:buffer";
import { randomBytes, scryptSync } from "node:crypto";
import { Failure } from "../base/failure.ts";
import { formatKeyId, MeshKey, SECRET_SIZE } from "../security/mesh_key.ts";

const KEY_LINE = /^fieldhop-key-(\d+) +(\S+)$/;

/** 64 MiB. These never change, or the same words would no longer give the same key. */
const SCRYPT = { N: 2 ** 16, r: 8, p: 2, maxmem: 2 ** 28 };

export function newKeyFile(): string {
  const secret = randomBytes(SECRET_SIZE);
  return `# Fieldhop mesh key ${
    formatKeyId(new MeshKey(secret).id)
  }. Whoever has it can read and join.\n` +
    `fieldhop-key-1 ${secret.toString("hex")}`;
}

/** The keys in order. The first is sent under, and all are accepted. */
export function parseKeyFile(contents: string, path: string): Uint8Array[] {
  const secrets = contents.split("\n").flatMap((text, index) => {
    const line = text.replace(/#.*/, "").trim();
    const [, version, digits] = line.match(KEY_LINE) ?? [];
    if (line === "") return [];
    if (version === "1" && /^[0-9a-f]{64}$/i.test(digits)) {
      return [new Uint8Array(Buffer.from(digits, "hex"))];
    }
    throw new Failure(
      `${path}, line ${index + 1}: this is not a Fieldhop key${
        Number(version) > 1 ? " of this release" : ""
      }`,
      "Copy the file again, whole, or make a new one with `fieldhop keygen`.",
    );
  });
  if (secrets.length > 0) return secrets;
  throw new Failure(`${path} holds no key`, `Make one with \`fieldhop keygen --output ${path}\`.`);
}

/** The same words give the same key, whatever keyboard or editor they came from. */
export function stretch(passphrase: string, network: string): Uint8Array {
  const words = passphrase.normalize("NFKC").trim();
  if (words === "") throw new Failure("The passphrase is empty", "Give several unrelated words.");
  if (/[\uFFFD\n]/.test(words)) {
    throw new Failure(
      "The passphrase is not one line of UTF-8 or UTF-16",
      "Type or save it again.",
    );
  }
  const salt = `fieldhop 1 passphrase ${network.normalize("NFKC")}`;
  return new Uint8Array(scryptSync(words, salt, SECRET_SIZE, SCRYPT));
}

/** Anyone who records a packet can try passphrases against it at home. */
export async function warnIfWeak(
  passphrase: string,
  network: string,
  warn: (text: string) => void,
): Promise<void> {
  const weakness = (await import("./passphrases.ts")).weaknessOf(passphrase, network);
  if (!weakness) return;
  warn(
    `warning: the passphrase is ${
      weakness === "short" ? "short" : "too common"
    }, so someone in range ` +
      "could guess it. `fieldhop keygen --passphrase` suggests a strong one.",
  );
}

/** The secrets in the text of the key file or the passphrase file, or else in words that were typed. */
export async function secretsIn(
  text: string,
  keyFile: string | undefined,
  network: string,
  warn: (text: string) => void,
): Promise<Uint8Array[]> {
  if (keyFile !== undefined) return parseKeyFile(text, keyFile);
  const secret = stretch(text, network);
  await warnIfWeak(text, network, warn);
  return [secret];
}
