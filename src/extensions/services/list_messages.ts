// The flooded payloads by which a router asks for all services, and each provider lists its own.
// docs/extensions.md has their layout.
import { formatAddress, tryParseAddress } from "../../ip/address.ts";
import { concatBytes, read32, uintBytes } from "../../ip/bytes.ts";
import { formatOffer, tryParseOffer } from "./offer.ts";
import type { Provided } from "./own_services.ts";

/** The content code of these payloads. */
export const CONTENT = 2;

const VERSION = 1;
const [QUESTION, PAGE] = [0, 1];
const PAGE_HEADER_SIZE = 8;
/** Octets. Each payload fits one packet, so that a loss costs no more than itself. */
const MAX_SIZE = 900;
export const MAX_PAGES = 64;

/** One label of a host name. The routing thread does not load the schemas, which have it too. */
const NAME = /^[a-z0-9][a-z0-9-]{0,62}$/i;

export interface Question {
  readonly type: "question";
  /** The ids of the pages that the asker has, which need not be sent again. */
  readonly known: readonly number[];
}

export interface Page {
  readonly type: "page";
  /** Random, and new whenever the node's list changes. */
  readonly edition: number;
  readonly index: number;
  readonly count: number;
  readonly name: string | undefined;
  readonly services: Provided[];
}

export const pageId = (edition: number, index: number): number => (edition + index) >>> 0;

export function encodeQuestion(known: readonly number[]): Uint8Array {
  const ids = known.slice(0, MAX_SIZE / 4).map((id) => uintBytes(id, 4));
  return concatBytes(Uint8Array.of(VERSION, QUESTION), ...ids);
}

/** The text of each page. An empty list has one. */
export function pageTexts(name: string, services: readonly Provided[]): string[] {
  const encoder = new TextEncoder();
  const texts = [name];
  for (const { address, offer } of services) {
    const line = `\n${formatAddress(address)} ${formatOffer(offer)}`;
    if (PAGE_HEADER_SIZE + encoder.encode(texts.at(-1) + line).length > MAX_SIZE) texts.push(name);
    texts[texts.length - 1] += line;
  }
  return texts.slice(0, MAX_PAGES);
}

export function encodePage(edition: number, texts: readonly string[], index: number): Uint8Array {
  return concatBytes(
    Uint8Array.of(VERSION, PAGE),
    uintBytes(edition, 4),
    Uint8Array.of(index, texts.length),
    new TextEncoder().encode(texts[index]),
  );
}

/** Undefined if it is malformed, or of another version. */
export function decode(payload: Uint8Array): Question | Page | undefined {
  const [version, type] = payload;
  if (version !== VERSION || payload.length > 2 * MAX_SIZE) return undefined;
  if (type === QUESTION) {
    const length = (payload.length - 2) >> 2;
    return {
      type: "question",
      known: Array.from({ length }, (_, at) => read32(payload, 2 + 4 * at)),
    };
  }
  const [index, count] = payload.subarray(6);
  if (type !== PAGE || !(index < count && count <= MAX_PAGES)) return undefined;
  const [name, ...lines] = new TextDecoder().decode(payload.subarray(PAGE_HEADER_SIZE)).split("\n");
  return {
    type: "page",
    edition: read32(payload, 2),
    index,
    count,
    name: NAME.test(name) ? name : undefined,
    services: lines.flatMap(parseLine),
  };
}

/** A title that cannot be shown is left out. It may only have a character newer than this runtime. */
function parseLine(line: string): Provided[] {
  const [, host = "", spelling = ""] = line.match(/^(\S+) (.*)$/s) ?? [];
  const address = tryParseAddress(host);
  const offer = tryParseOffer(spelling) ?? tryParseOffer(spelling.split("=")[0]);
  return address && offer ? [{ address, offer }] : [];
}
