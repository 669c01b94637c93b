// The log as CSV (RFC 4180). Every row says whose log it is, so that rows can be merged and sorted.
import { type MessageReport, type Person, ROOM } from "../../control/chat_reports.ts";
import { safeFileName, spelledOut } from "../plain_text.ts";
import {
  type Context,
  type Entry,
  entryOf,
  type Layout,
  marksOf,
  nodeOf,
  type Signature,
} from "./entry.ts";

/** Without it, Excel does not read UTF-8. */
const BYTE_ORDER_MARK = "\ufeff";
const CONTROLS = /[^\P{Cc}\t\r\n]/gu;
/** A spreadsheet may trim blanks first, and may take a sign in full width for the plain one. */
const FORMULA = /^(?:[\t\r\n]|[\s\p{Cf}]*[=+\-@＝＋－＠﹦﹢﹣﹫−])/u;
/** What would lose digits as a number, or become a date: a grid reference, a phone, "3/4". */
const NUMBER = /^\s*(?:0\d+|\d{12,}|\d+(?:e\d+|[/-]\d+)+)\s*$/i;
/**
 * A spreadsheet that is set to semicolons ignores these quotes, and so begins a cell after each
 * semicolon and line end. Only what could call a function or a program there is worth a change.
 */
const INNER_CALL = /(?<=[;\r\n])(?=[ \t"]*(?:=[^;\r\n]*[(|]|[+\-@][^;\r\n]*\w[(|]))/g;

/** An apostrophe makes a cell text. */
export function cell(value: string): string {
  const text = value.replace(CONTROLS, spelledOut).replace(INNER_CALL, "'");
  const guard = FORMULA.test(text) || NUMBER.test(text) ? "'" : "";
  return text === "" ? "" : `"${guard}${text.replaceAll('"', '""')}"`;
}

function personOf(person: Person): string {
  const notes = [...person.displayName ? [person.displayName] : [], ...marksOf(person)];
  return `${nodeOf(person)}${notes.length > 0 ? ` (${notes.join(", ")})` : ""}`;
}

function signatureOf({ person, at, time }: Signature): string {
  return `${personOf(person)}: ${at}${time ? ` (${time} by its own clock)` : ""}`;
}

const yesOrNo = (value: unknown) => value ? "yes" : "no";

type Column = (message: MessageReport, entry: Entry, context: Context) => string | undefined;

const COLUMNS: Record<string, Column> = {
  written: (_, { written }) => written,
  arrived: (_, { arrived }) => arrived,
  from: ({ author }) => author.name,
  display_name: ({ author }) => author.displayName,
  to: (_, { recipient }) => recipient ? personOf(recipient) : ROOM,
  urgent: ({ isUrgent }) => yesOrNo(isUrgent),
  text: ({ text }) => text,
  file: ({ file }) => file && safeFileName(file.name),
  file_link: (_, { path }) => path,
  file_bytes: ({ file }) => file && `${file.size}`,
  file_note: (_, { fileNote }) => fileNote,
  state: (_, { state }) => state,
  delivered: (_, { delivered }) => delivered,
  delivered_to: (_, { deliveredTo }) => deliveredTo.map(signatureOf).join("\n"),
  no_receipt_from: (_, { lacking }) => lacking.map(personOf).join("\n"),
  acknowledged: (_, { acknowledgedBy }) => acknowledgedBy[0]?.at,
  acknowledged_by: (_, { acknowledgedBy }) => acknowledgedBy.map(signatureOf).join("\n"),
  id: ({ id }) => id,
  reply_to: ({ replyTo }) => replyTo?.id,
  withdraws: ({ withdraws }) => withdraws,
  fingerprint: ({ author }) => author.fingerprint,
  guest: ({ author }) => yesOrNo(author.isGuest),
  new_key: ({ author }) => yesOrNo(author.isNewKey),
  network: (_, { network }) => network,
  node: (_message, _entry, { node }) => `${node.name}@${node.fingerprint}`,
  time_zone: (_message, _entry, { timeZone }) => timeZone,
};

export const CSV: Layout = {
  head: () => `${BYTE_ORDER_MARK}${Object.keys(COLUMNS)}\r\n`,
  row(message, context) {
    const entry = entryOf(message, context);
    return `${Object.values(COLUMNS).map((it) => cell(it(message, entry, context) ?? ""))}\r\n`;
  },
};
