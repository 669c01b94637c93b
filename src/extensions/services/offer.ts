// A service as it is offered, and its one spelling in flags, settings, the state file and on the wire:
// KIND/PORT[/PATH][=TITLE].
import { type Address, formatAddress, IPV4_SIZE } from "../../ip/address.ts";
import { PORT_FORM, tryParsePort } from "../../ip/port.ts";
import type { Service } from "./service.ts";

export interface Offer extends Service {
  /** What the TCP port speaks. "other" keeps it from being taken for a web server. */
  readonly kind?: "http" | "https" | "other";
  readonly path?: string;
  readonly title?: string;
}

export const TITLE_FORM = "a title of up to 60 characters that can be seen, on one line";
export const OFFER_FORM = `${PORT_FORM}, or a web page, such as http/8080/maps/ or https/8443. ` +
  `After = may come ${TITLE_FORM}`;

/** In any script, but with nothing that is unseen or that reorders the text beside it. */
export const TITLE = /^(?:[^\p{C}\p{Zl}\p{Zp}]|[\u200c\u200d]){1,60}$/u;

const SPELLING = /^([a-z]+)\/(\d+)(\/[\w.~%/-]{0,99})?\s*(?:=(.*))?$/is;
const KINDS = ["http", "https", "other"] as const;

const HTTPS_PORTS = [443, 8443];
/** Well-known ports of other protocols. Browsers refuse several of them outright. */
// deno-fmt-ignore
const NOT_WEB = [
  1080, 1719, 1720, 1723, 1883, 1935, 2049, 2222, 3306, 3389, 3659, 4045, 4190, 5060, 5061, 5201,
  5222, 5432, 5900, 5901, 6000, 6379, 6566, 6665, 6666, 6667, 6668, 6669, 6679, 6697, 8554, 8883,
  9100, 9418, 10080, 22000, 64738,
];

export function tryParseOffer(text: string): Offer | undefined {
  const [, word = "", digits, path, words = ""] = text.match(SPELLING) ?? [];
  const kind = KINDS.find((it) => it === word.toLowerCase());
  const service = tryParsePort(`${kind ? "tcp" : word}/${digits}`);
  const title = words.trim();
  if (!service || (path && !kind?.startsWith("http")) || (title && !TITLE.test(title))) {
    return undefined;
  }
  return { ...service, ...kind && { kind }, ...path && { path }, ...title && { title } };
}

export function formatOffer({ protocol, port, kind, path = "", title }: Offer): string {
  return `${kind ?? protocol}/${port}${path}${title ? `=${title}` : ""}`;
}

/** A phone has only a browser, so a TCP port is taken for a web server unless it is known not to be. */
function schemeOf({ protocol, port, kind }: Offer): string | undefined {
  if (kind) return kind === "other" ? undefined : kind;
  if (protocol !== "tcp" || NOT_WEB.includes(port)) return undefined;
  return HTTPS_PORTS.includes(port) ? "https" : port === 80 || port >= 1024 ? "http" : undefined;
}

/** By address, which unlike a name opens with any DNS and is never that of two nodes. */
export function urlOf(offer: Offer, address: Address): string | undefined {
  const [scheme, host] = [schemeOf(offer), formatAddress(address)];
  return scheme &&
    `${scheme}://${address.length === IPV4_SIZE ? host : `[${host}]`}:${offer.port}${
      offer.path ?? "/"
    }`;
}
