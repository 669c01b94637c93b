// Which messages a search finds.
import type { Message } from "./message.ts";

/** A text without its case and its accents. */
export function folded(text: string): string {
  return text.normalize("NFKD").toUpperCase().toLowerCase().replace(/(?=\p{M})\p{Diacritic}/gu, "");
}

/** Whether a text has every word of the search, in any order. */
export function matcherFor(search: string): (text: string) => boolean {
  const words = folded(search).split(/\s+/);
  return (text) => {
    const plain = folded(text);
    return words.every((word) => plain.includes(word));
  };
}

/** All of a message that is searched. */
export function searchedText({ author, content }: Pick<Message, "author" | "content">): string {
  return [content.text, content.file?.name, content.displayName, author.name].join("\n");
}
