// How easily a passphrase is guessed, by zxcvbn, and new ones from the EFF's long list of words.
// Its dictionaries are large, so this is loaded only when it is needed.
import { randomInt } from "node:crypto";
import { ZxcvbnFactory } from "@zxcvbn-ts/core";
import { adjacencyGraphs as graphs, dictionary } from "@zxcvbn-ts/language-common";

/** Octets of UTF-8, so that a script with more in each character needs fewer of them. */
const SHORTEST = 16;
/** A thousand machines that each try a hundred a second would need about a month for this many. */
const FEWEST_GUESSES = 1e11;
/** Six of 7,776 words give 77 bits. */
const WORDS = 6;
/** What an attacker would try first here, and no list has. */
const OBVIOUS = ["fieldhop", "passphrase", "correcthorsebatterystaple"];

export function weaknessOf(passphrase: string, network: string): "short" | "common" | undefined {
  const words = passphrase.normalize("NFKC").trim();
  if (new TextEncoder().encode(words).length < SHORTEST) return "short";
  const estimator = new ZxcvbnFactory({ dictionary, graphs });
  // It counts each separator as a random character, which an attacker need not.
  const guesses = [words, words.replace(/[\s._-]/g, "")]
    .map((it) => estimator.check(it, [network, ...OBVIOUS]).guesses);
  return Math.min(...guesses) < FEWEST_GUESSES ? "common" : undefined;
}

export function suggestPassphrase(): string {
  // A word with a hyphen cannot be passed on by saying it.
  const words = dictionary["diceware-common"].filter((word) => /^[a-z]+$/.test(word));
  return Array.from({ length: WORDS }, () => words[randomInt(words.length)]).join(" ");
}
