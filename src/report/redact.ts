// A report takes only what is known to be harmless. This is the second guard, for the free text in
// it: an error may have quoted anything.

const HIDDEN = "[hidden]";

const RULES: [RegExp, string][] = [
  // A key or a seed in hex. A commit has 40 digits, and stays.
  [/[0-9a-f]{48,}/gi, HIDDEN],
  // The same in base 64, or a token. Words and paths have no such mix of cases and digits.
  [
    /(?<![\w+\/:.-])(?=[\w+\/-]*\d)(?=[\w+\/-]*[a-z])(?=[\w+\/-]*[A-Z])[\w+\/-]{40,}=*(?![\w+\/.-])/g,
    HIDDEN,
  ],
  [/\b(token|ticket|psk|password|passphrase)=\S+/gi, `$1=${HIDDEN}`],
  // V8 quotes the text that JSON.parse has refused.
  [/Unexpected token .* is not valid JSON/g, "it is not valid JSON"],
  // An access point's address can be looked up on a map. The maker's half says which chip it is.
  [
    /(?<![\w:-])([0-9a-f]{2}([:-])[0-9a-f]{2}\2[0-9a-f]{2})(\2[0-9a-f]{2}){3}(?![\w:-])/gi,
    "$1$2xx$2xx$2xx",
  ],
];

export function redact(text: string): string {
  return RULES.reduce((all, [pattern, by]) => all.replace(pattern, by), text);
}
