// A message's text, in which web addresses and coordinates can be opened. The rest stays text.
import type { JSX } from "preact";

const ADDRESS = /https?:\/\/[\w.[-][\w\-.~:/?#[\]@!$&*+,;=%()]*[\w/#=]/;
/** Decimal degrees, with enough digits not to be a list of prices. */
const PLACE = /(?<![\w.-])(?:geo:)?(-?\d{1,2}\.\d{3,}), ?(-?\d{1,3}\.\d{3,})(?!\w)/;
const EITHER = new RegExp(`${ADDRESS.source}|${PLACE.source}`, "g");

function targetOf([text, latitude, longitude]: RegExpExecArray): string | undefined {
  // A name before an @ could pass for the host's.
  if (!latitude) return URL.parse(text)?.username === "" ? text : undefined;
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
