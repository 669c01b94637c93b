// A message's text, in which web addresses and coordinates can be opened. The rest stays text.
import type { JSX } from "preact";

/** Only in Latin letters, since those of other scripts can pass for them. */
const HOST = /[\w\p{sc=Latin}\p{M}.:@%-]*[\w\p{sc=Latin}\p{M}]|\[[\da-fA-F:.]+\](?::\d+)?/u.source;
/** What a path can end in. Other punctuation at its end belongs to the sentence. */
const LAST = /[\p{L}\p{M}\p{N}_/#=-]/u.source;
const INNER = `(?:${LAST}|[.~:?@!$&*+,;%'])`;
const bracketed = (inside: string) => `\\(${inside}*\\)|\\[${inside}*\\]`;
/** Only brackets that it opens itself are a part of it. */
const PAIR = bracketed(`(?:${INNER}|${bracketed(INNER)})`);
const ADDRESS = `https?://(?:${HOST})(?:\\.?(?=[/?#])(?:${INNER}|${PAIR})*(?:${LAST}|${PAIR}))?`;
/** Decimal degrees, with enough digits not to be a list of prices. */
const PLACE = /(?<![\w.-])(?:geo:)?(-?\d{1,2}\.\d{3,}), ?(-?\d{1,3}\.\d{3,})(?!\w)/;
const EITHER = new RegExp(`${ADDRESS}|${PLACE.source}`, "gu");

/** Older phones have no `URL.parse`. */
function parsed(address: string): URL | undefined {
  try {
    return new URL(address);
  } catch {
    return undefined;
  }
}

function isHonest(address: string): boolean {
  const url = parsed(address);
  // A name before an @ could pass for the host's, and some letters and marks are unseen.
  return url?.username === "" && url.password === "" &&
    !/\p{Default_Ignorable_Code_Point}/u.test(address);
}

function targetOf([text, latitude, longitude]: RegExpExecArray): string | undefined {
  if (!latitude) return isHonest(text) ? text : undefined;
  return Math.abs(+latitude) <= 90 && Math.abs(+longitude) <= 180
    ? `geo:${latitude},${longitude}`
    : undefined;
}

export function Text({ text }: { text: string }): JSX.Element {
  const parts: (string | JSX.Element)[] = [];
  let end = 0;
  for (const found of text.matchAll(EITHER)) {
    const href = targetOf(found);
    if (!href) continue;
    parts.push(
      text.slice(end, found.index),
      <a href={href} dir="ltr" target="_blank" rel="noreferrer">{found[0]}</a>,
    );
    end = found.index + found[0].length;
  }
  return <p dir="auto">{parts}{text.slice(end)}</p>;
}
