// Messages as text for a terminal. Nothing that another node wrote reaches it unescaped.
import { formatSize } from "../base/units.ts";
import { shownState } from "./model/states.ts";
import { printable } from "./plain_text.ts";
import {
  type FileReport,
  formatReceipts,
  isLate,
  type MessageReport,
  type Person,
  type RecordedTime,
  ROOM,
  shortFingerprint,
} from "../control/chat_reports.ts";

/** Enough of an id for `save` and the like. */
const SHORT_ID = 8;
const MOST_NAMED = 10;

export function formatPerson(
  { name, fingerprint, isNewKey, displayName, isGuest }: Person,
): string {
  // The node comes first, since anyone can choose a display name that looks like one.
  const shown = displayName ? ` ${printable(JSON.stringify(displayName))}` : "";
  return `${name}@${shortFingerprint(fingerprint)}${isNewKey ? " (NEW KEY)" : ""}${
    isGuest ? " (guest)" : ""
  }${shown}`;
}

function formatFile(
  id: string,
  { name, size, received, sent, isGone, isUnavailable }: FileReport,
): string {
  const state = isGone
    ? "not kept"
    : sent !== undefined
    ? `${Math.floor(100 * sent / size)}% sent`
    : received < size
    ? `${Math.floor(100 * received / size)}% here${
      isUnavailable ? ", and nobody in reach has the rest" : ""
    }`
    : `fieldhop save ${id.slice(0, SHORT_ID)}`;
  return `${printable(name)}, ${formatSize(size)} (${state})`;
}

export function formatTime(iso: string): string {
  const time = new Date(iso);
  const day = time.toLocaleDateString("sv");
  const isToday = day === new Date().toLocaleDateString("sv");
  return `${isToday ? "" : `${day} `}${time.toTimeString().slice(0, 5)}`;
}

function formatLastHeard({ lastHeard }: Person): string {
  return lastHeard ? `last heard ${formatTime(lastHeard)}` : "never heard directly";
}

/** What is known of a message beyond its text, and what to do about it. */
function notesOn(message: MessageReport, isExported: boolean): string[] {
  const { id, receipts, acknowledgedBy, isAcknowledged, isDeclined, newKey, withdraws } = message;
  const { arrivedAt, acknowledgedAt } = message;
  const at = (time?: RecordedTime) => time ? ` at ${isExported ? time : formatTime(time)}` : "";
  const short = id.slice(0, SHORT_ID);
  const lacking =
    receipts?.lacks.slice(0, MOST_NAMED + 1).map((it) =>
      `${formatPerson(it)} (${formatLastHeard(it)})`
    ) ?? [];
  return [
    arrivedAt && (isExported || isLate(message)) && `arrived${at(arrivedAt)}`,
    acknowledgedAt && `acknowledged here${at(acknowledgedAt)}`,
    lacking.length > 0 &&
    `not yet with ${lacking.slice(0, MOST_NAMED).join(", ")}${
      lacking.length > MOST_NAMED ? ", …" : ""
    }`,
    acknowledgedBy &&
    `acknowledged by ${
      acknowledgedBy.map((it) => formatPerson(it) + at(it.at)).join(", ") || "nobody yet"
    }`,
    isAcknowledged === false && `to say that you have seen it: fieldhop ack ${short}`,
    isDeclined && "its recipient deleted it before all had come, or could not read it",
    withdraws && `its author has withdrawn #${withdraws.slice(0, SHORT_ID)}`,
    newKey &&
    `${newKey.name}'s key has changed, to ${newKey.fingerprint}, so this may never arrive: \`fieldhop resend ${short}\`, or \`fieldhop delete ${short}\``,
  ].filter((it) => typeof it === "string");
}

/**
 * The text is set behind a bar, so that none of it can pass for a heading or a file. One that
 * `isExported` is for other readers and other days, so it has its date and its author's name.
 */
export function formatMessage(message: MessageReport, isExported = false): string {
  const { id, to, text, file, isOwn, author, conversation, replyTo, isUrgent } = message;
  const recipient = conversation === ROOM
    ? "the room"
    : isOwn && formatPerson({ name: to, fingerprint: conversation, isNewKey: false });
  const heading = isOwn
    ? `${isExported ? formatPerson(author) : "you"} to ${recipient}, ${
      [shownState(message), formatReceipts(message)].filter(Boolean).join(", ")
    }`
    : `${formatPerson(author)}${recipient ? ` to ${recipient}` : ""}`;
  return [
    `${isExported ? message.time : formatTime(message.time)}  #${id.slice(0, SHORT_ID)}  ${
      isUrgent ? "URGENT " : ""
    }${heading}`,
    ...replyTo
      ? [
        `  > ${
          replyTo.from
            ? `${replyTo.from}: ${printable(replyTo.text || replyTo.file || "")}`
            : "a message that is not here"
        }`,
      ]
      : [],
    ...text === "" ? [] : text.split(/\r?\n/).map((line) => `  | ${printable(line)}`),
    ...file ? [`  + ${formatFile(id, file)}`] : [],
    ...notesOn(message, isExported).map((it) => `  ! ${it}`),
  ].join("\n");
}
