// End-to-end encryption, so that carriers cannot read a letter: HPKE (RFC 9180) for its content,
// and for its file AES-256-GCM under a key that the content holds.
import { fromHex, type NodeKeys, utf8 } from "../../directory/keys.ts";
import { primitives } from "../../directory/primitives.ts";
import { concatBytes, uintBytes } from "../../ip/bytes.ts";

export const TAG_SIZE = 16;
const NONCE_SIZE = 12;

/** Both identities are bound in, so nobody can sign another's ciphertext as their own. */
function context(from: string, to: string): { info: Uint8Array } {
  return { info: utf8(`fieldhop 1 content ${from} ${to}`) };
}

export async function seal(text: string, from: string, to: string, box: string): Promise<string> {
  const suite = await primitives.hpke();
  const { encapsulatedSecret, ciphertext } = await suite.Seal(
    await suite.DeserializePublicKey(fromHex(box)),
    utf8(text),
    context(from, to),
  );
  return primitives.encode(concatBytes(encapsulatedSecret, ciphertext), "base64");
}

/** Rejects unless it was sealed by `from` for these keys. */
export async function unseal(sealed: string, from: string, keys: NodeKeys): Promise<string> {
  const suite = await primitives.hpke();
  const bytes = primitives.decode(sealed, "base64");
  const pair = {
    privateKey: await suite.DeserializePrivateKey(fromHex(keys.boxSecret)),
    publicKey: await suite.DeserializePublicKey(fromHex(keys.box)),
  };
  const [secret, ciphertext] = [bytes.slice(0, suite.KEM.Nenc), bytes.slice(suite.KEM.Nenc)];
  const text = await suite.Open(pair, secret, ciphertext, context(from, keys.publicKey));
  return new TextDecoder().decode(text);
}

/** A key serves one file, so a chunk's number is its nonce. */
export function sealChunk(key: string, index: number, plain: Uint8Array): Uint8Array {
  return primitives.seal(fromHex(key), uintBytes(index, NONCE_SIZE), plain);
}

export function unsealChunk(key: string, index: number, sealed: Uint8Array): Uint8Array {
  return primitives.open(fromHex(key), uintBytes(index, NONCE_SIZE), sealed);
}
