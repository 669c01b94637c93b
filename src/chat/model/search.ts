// Which messages a search finds, and where in a text it has found them.
import type { Message } from "./message.ts";

/**
 * The marks that writers leave out at will: accents, the points of Hebrew, Arabic and Syriac, and
 * the nukta. Other marks spell another word, as do the vowels of Hindi, the tones of Thai, the
 * voicing of kana, and the stroke of ≠.
 */
const ACCENT =
  /(?=\p{Mn})[\u0300-\u0337\u0339-\u036f\u0483-\u074a\u08ca-\u08ff\u1ab0-\u1aff\u1dc0-\u1dff\ufb1e-\ufe2f]|\u093c|\u09bc|\u0a3c/gu;
/** What is unseen, and the stroke that stretches an Arabic word. */
const FILLER = /[\p{Default_Ignorable_Code_Point}\u0640]/gu;

/** Variants that Unicode does not take apart, by what is typed for them. */
const VARIANTS = {
  ae: "æ",
  b: "ɓ",
  d: "đðɖɗ",
  h: "ħ",
  i: "ɨ",
  k: "ƙ",
  l: "ł",
  n: "ŋ",
  o: "ø",
  oe: "œ",
  t: "ŧ",
  th: "þ",
  u: "ʉ",
  y: "ƴ",
  σ: "ς",
  г: "ґ",
  ا: "ٱ",
  ك: "ک",
  ي: "ىی",
  "'": "‘’ʻʼ׳",
  '"': "“”„״",
  "-": "‐–־",
};
const PLAIN = new Map(
  Object.entries(VARIANTS).flatMap(([plain, all]) => [...all].map((it) => [it, plain] as const)),
);
const VARIANT = new RegExp(`[${[...PLAIN.keys()].join("")}]`, "g");

/** A character with all that `folded` may join to it. */
const CLUSTER = /.[\p{M}\u1160-\u11ff\uff9e\uff9f]*/gsu;

/** A text without its case and its accents. */
export function folded(text: string): string {
  if (/^[ -~\n]*$/.test(text)) return text.toLowerCase();
  return text.normalize("NFKD").toLowerCase()
    // This is a letter of its own, which nobody writes without its mark.
    .replaceAll("и\u0306", "й")
    .replace(ACCENT, "").replace(FILLER, "")
    // By way of capitals, ß becomes ss and ı becomes i.
    .toUpperCase().toLowerCase()
    .replace(VARIANT, (it) => PLAIN.get(it)!)
    // Or a syllable of Korean or Japanese would be found in another that only begins like it.
    .normalize("NFC");
}

const wordsOf = (search: string) => [...new Set(folded(search).match(/\S+/g))];

/** Whether a text has every word of the search, in any order. */
export function matcherFor(search: string): (text: string) => boolean {
  const words = wordsOf(search);
  if (words.length === 0) return (text) => text.includes(search.trim());
  return (text) => {
    const plain = folded(text);
    return words.every((word) => plain.includes(word));
  };
}

/** All of a message that is searched. */
export function searchedText({ author, content }: Pick<Message, "author" | "content">): string {
  return [content.text, content.file?.name, content.displayName, author.name].join("\n");
}

export interface Character {
  readonly text: string;
  readonly isFound: boolean;
}

/** A text's characters, and which of them belong to a word of the search. */
export function charactersFound(text: string, search: string): Character[] {
  const clusters = text.match(CLUSTER) ?? [];
  const folds = new Map([...new Set(clusters)].map((it) => [it, folded(it)]));
  const plain = clusters.map((it) => folds.get(it)).join("");
  const found = new Uint8Array(plain.length);
  for (const word of wordsOf(search)) {
    for (let at = 0; (at = plain.indexOf(word, at)) >= 0;) found.fill(1, at, at += word.length);
  }
  let end = 0;
  return clusters.map((text) => {
    const start = end;
    end += folds.get(text)!.length;
    const isFound = end > start
      ? found.subarray(start, end).includes(1)
      : found[start - 1] + found[start] === 2;
    return { text, isFound };
  });
}
