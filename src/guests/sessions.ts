// A guest proves that it has its key, and gets a token that works only from its own address.
import { randomBytes } from "node:crypto";
import type { Environment } from "../base/environment.ts";
import { ExpiringMap } from "../base/expiring_map.ts";
import { isSignedBy } from "../directory/keys.ts";
import { Refusal } from "../http/refusal.ts";
import { signedEntry } from "./protocol.ts";

// Milliseconds. A page enters again by itself.
const CHALLENGE_TIME = 60_000;
const SESSION_TIME = 600_000;
const CAPACITY = 1024;

const NO_SESSION = new Refusal(401, "This laptop does not know you yet", "Reload the page.");

const newSecret = () => randomBytes(16).toString("hex");

export class Sessions {
  readonly #challenges: ExpiringMap<string, string>;
  readonly #keys: ExpiringMap<string, string>;

  constructor(env: Environment) {
    this.#challenges = new ExpiringMap(env, CHALLENGE_TIME, CAPACITY);
    this.#keys = new ExpiringMap(env, SESSION_TIME, CAPACITY);
  }

  challenge(address: string): string {
    const challenge = newSecret();
    this.#challenges.set(challenge, address);
    return challenge;
  }

  /** Returns a token. Each challenge serves once. */
  open(
    address: string,
    key: string,
    host: string,
    { challenge, proof }: { challenge: string; proof: string },
  ): string {
    if (
      this.#challenges.get(challenge) !== address ||
      !isSignedBy(key, signedEntry(host, challenge), proof)
    ) throw NO_SESSION;
    this.#challenges.delete(challenge);
    const token = newSecret();
    this.#keys.set(`${address} ${token}`, key);
    return token;
  }

  keyOf({ headers }: Request, address: string): string {
    const session = `${address} ${headers.get("authorization")?.replace(/^Bearer /, "")}`;
    const key = this.#keys.get(session);
    if (!key) throw NO_SESSION;
    this.#keys.set(session, key);
    return key;
  }
}
