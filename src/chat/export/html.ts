// The log as one HTML page, for a screen and for paper. It has no script, and loads nothing.
import { counted, formatSize } from "../../base/units.ts";
import { type MessageReport, type Person, ROOM } from "../../control/chat_reports.ts";
import { printable, safeFileName, spelledOut } from "../plain_text.ts";
import {
  type Context,
  type Entry,
  entryOf,
  type Layout,
  localTime,
  marksOf,
  networkOf,
  nodeOf,
  NOT_RECORDED,
  type Signature,
} from "./entry.ts";

const POLICY =
  "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'";
/** Control characters, and the two overrides, which make a text read other than it was typed. */
const HIDDEN = /[^\P{Cc}\t\r\n]|[\u202d\u202e]/gu;

/** Nothing depends on a colour or a background, which a printer may leave out. */
const STYLE = `
@page { margin: 14mm 12mm; @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif } }
body { max-width: 75rem; margin: 1.5rem auto; padding: 0 1rem; background: #fff; color: #000; font: 15px/1.35 system-ui, sans-serif }
h1 { margin: 0 0 .4em; font-size: 1.5em }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .1em 1em; margin: 0 }
dt { font-weight: 600 }
dd { margin: 0 }
table { width: 100%; border-collapse: collapse; table-layout: fixed }
tbody { border-bottom: 1px solid #999; break-inside: avoid }
th, td { padding: .3em .5em; text-align: left; vertical-align: top }
th { border-bottom: 2px solid #000 }
th:nth-child(1) { width: 16.5em }
th:nth-child(2) { width: 25% }
td, dd { overflow-wrap: anywhere }
td { overflow: hidden }
tbody:target { background: #ffd }
td p { margin: 0 0 .15em }
td:not(:nth-child(3)), .note, blockquote { font-size: .85em }
small { font-size: inherit }
td[colspan] { padding-top: 0 }
small, .note, blockquote { color: #444 }
time { white-space: nowrap; font-variant-numeric: tabular-nums }
.text { white-space: pre-wrap; unicode-bidi: plaintext; text-align: start }
.urgent { border-left: 4px solid #b00 }
.urgent strong { color: #b00 }
blockquote { margin: 0 0 .2em; padding-left: .5em; border-left: 2px solid #999 }
img { display: block; max-width: 10em; max-height: 8em }
a { color: #036 }
@media print { body { max-width: none; margin: 0; padding: 0; font-size: 9pt } }
@media screen and (max-width: 48rem) {
  thead { display: none }
  table, tbody, tr, td { display: block }
  tbody { padding: .4em 0 }
  td { padding: .1em .5em }
}`;

class Markup {
  constructor(readonly source: string) {}
}

type Part = Markup | string | number | false | undefined | Part[];

function sourceOf(part: Part): string {
  if (part instanceof Markup) return part.source;
  if (Array.isArray(part)) return part.map(sourceOf).join("");
  if (part === false || part === undefined) return "";
  return `${part}`.replace(HIDDEN, spelledOut).replace(/[&<>"]/g, (it) => ENTITIES[it]);
}

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

/** Whatever is put into it is escaped, unless that is markup too. Attributes take double quotes. */
function markup(strings: TemplateStringsArray, ...parts: Part[]): Markup {
  return new Markup(strings.map((it, at) => it + sourceOf(parts[at])).join(""));
}

/** Someone's words within a line, which cannot reorder the rest of it. */
const inline = (text: string) => markup`<bdi>${printable(text.replace(/\s+/g, " "))}</bdi>`;

function time(local: string): Part {
  if (local === NOT_RECORDED) return markup`<i>${local}</i>`;
  return markup`<time datetime="${local}">${
    local.replace("T", " ").replace(/.{6}$/, " $&")
  }</time>`;
}

function person(it: Person): Markup {
  const marks = marksOf(it).map((mark) => ` (${mark})`);
  return markup`${nodeOf(it)}${it.displayName && markup` “${inline(it.displayName)}”`}${marks}`;
}

function signature(verb: string, it: Signature): Markup {
  const own = it.time && markup` <small>(${time(it.time)} by its own clock)</small>`;
  return markup`<p>${verb} ${person(it.person)}: ${time(it.at)}${own}</p>`;
}

const reference = (id: string) => markup`<a href="#m${id}">#${id.slice(0, 8)}</a>`;

function content(message: MessageReport, { path, fileNote }: Entry): Part {
  const { text, file, replyTo, withdraws, isUrgent } = message;
  const name = file && inline(safeFileName(file.name));
  const quoted = replyTo?.from
    ? markup`${reference(replyTo.id)}, ${replyTo.from}: ${
      inline(replyTo.text || replyTo.file || "")
    }`
    : `#${replyTo?.id.slice(0, 8)}, which is not here`;
  return [
    isUrgent && markup`<p><strong>URGENT</strong></p>`,
    replyTo && markup`<blockquote>In reply to ${quoted}</blockquote>`,
    text && markup`<p class="text">${text}</p>`,
    withdraws && markup`<p class="note">Withdraws #${withdraws.slice(0, 8)}</p>`,
    file?.preview && markup`<img alt="" src="data:image/jpeg;base64,${file.preview}">`,
    file &&
    markup`<p class="note">File: ${
      path ? markup`<a href="./${encodeURIComponent(path)}" download>${name}</a>` : name
    }, ${formatSize(file.size)}${fileNote && `, ${fileNote}`}</p>`,
  ];
}

function outcome({ isOwn, isUrgent, file }: MessageReport, entry: Entry): Part {
  const { state, delivered, deliveredTo, lacking, acknowledgedBy, recipient } = entry;
  return [
    isOwn && !(recipient && delivered) && markup`<p>${state[0].toUpperCase()}${state.slice(1)}</p>`,
    !isOwn && file && delivered && markup`<p>File complete ${time(delivered)}</p>`,
    deliveredTo.map((it) => signature("Delivered to", it)),
    lacking.length > 0 &&
    markup`<p>No receipt from ${lacking.map((it, at) => [at > 0 && ", ", person(it)])}</p>`,
    acknowledgedBy.map((it) => signature("Acknowledged by", it)),
    isUrgent && acknowledgedBy.length === 0 &&
    markup`<p><strong>Not acknowledged${!isOwn && " by this node"}</strong></p>`,
  ];
}

function head(context: Context): string {
  const { node, networks, networkIds, conversation, peers, timeZone, exportedAt } = context;
  const known = [...networkIds].filter((it) => it !== undefined);
  const current = networks.find(({ isCurrent }) => isCurrent)?.id;
  const names = known.length > 0
    ? [...networkIds].map((id, at) => [at > 0 && ", ", inline(networkOf(id, context))])
    : [inline(networkOf(current, context)), networkIds.size > 0 && ", at the time of export"];
  const scope = !conversation
    ? "The room and all direct messages"
    : conversation === ROOM
    ? "The room"
    : markup`Direct messages with ${person(peers.get(conversation)!)}`;
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Message log of ${node.name}</title>
<style>${new Markup(STYLE)}</style>
</head>
<body>
<h1>Message log of ${node.name}</h1>
<dl>
<dt>Network</dt><dd>${names}</dd>
<dt>Node</dt><dd>${node.name}, with the fingerprint ${node.fingerprint}</dd>
<dt>Covers</dt><dd>${scope}</dd>
<dt>Time zone</dt><dd>${timeZone}</dd>
<dt>Exported</dt><dd>${time(localTime(exportedAt, timeZone))}</dd>
</dl>
<p class="note">“Written” is by the author's clock. All other times are by the clock of ${node.name},
and say when a message, a receipt or an acknowledgement reached it. Messages that were deleted or
withdrawn are not here. The files are in this page's folder.</p>
<table>
<thead><tr><th>Time</th><th>From and to</th><th>Message</th></tr></thead>
`.source;
}

function row(message: MessageReport, context: Context): string {
  const { id, author, isUrgent } = message;
  const entry = entryOf(message, context);
  const { written, arrived, recipient, network } = entry;
  // In a row of its own, so that no text can pass for it.
  const told = sourceOf(outcome(message, entry));
  return markup`<tbody id="m${id}"${isUrgent && markup` class="urgent"`}><tr>
<td><p><small>Written</small> ${time(written)}</p>${
    arrived && markup`<p><small>Arrived</small> ${time(arrived)}</p>`
  }</td>
<td><p><b>${person(author)}</b></p>
<p>to ${recipient ? person(recipient) : "the room"} <small>#${id.slice(0, 8)}</small></p>${
    context.networkIds.size > 1 && markup`<p><small>Network: ${inline(network)}</small></p>`
  }</td>
<td>${content(message, entry)}</td>
</tr>${told && markup`<tr><td colspan="3">${new Markup(told)}</td></tr>`}</tbody>
`.source;
}

export const HTML: Layout = {
  head,
  row,
  foot: (_, count) =>
    `</table>\n<p>End of the log: ${counted(count, "message")}.</p>\n</body>\n</html>\n`,
};
