// Sanitises text from other nodes, for a terminal and for file names.

/** Control characters, and those that embed, override or isolate a direction of writing. */
const CONTROL_CHARACTERS = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const RIGHT_TO_LEFT = /[\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc]/;
const MAX_NAME_OCTETS = 200;

export const spelledOut = (character: string): string =>
  `\\u{${character.charCodeAt(0).toString(16)}}`;

/** One line that can neither move the cursor nor reorder what stands beside it. */
export function printable(line: string): string {
  const shown = line.replaceAll("\t", "    ").replace(CONTROL_CHARACTERS, spelledOut);
  return RIGHT_TO_LEFT.test(shown) ? `\u2068${shown}\u2069` : shown;
}

/** One visible name within a folder, which no program takes for a flag. */
export function safeFileName(given: string): string {
  const name = [
    ...given.replace(/\p{Cs}/gu, "\ufffd").split(/[/\\]/).at(-1)!.replace(CONTROL_CHARACTERS, "_"),
  ];
  // Cut from the start, to keep the extension.
  while (new TextEncoder().encode(name.join("")).length > MAX_NAME_OCTETS) name.shift();
  return name.join("").replace(/^[\s.-]+|\s+$/g, "") || "file";
}
