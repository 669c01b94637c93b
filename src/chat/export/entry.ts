// A message in the words of a log, which the HTML page and the CSV both use.
import { Failure } from "../../base/failure.ts";
import {
  formatReceipts,
  type MessageReport,
  type Person,
  type RecordedTime,
  ROOM,
  shortFingerprint,
  type Signer,
} from "../../control/chat_reports.ts";
import { shownState } from "../model/states.ts";
import type { About } from "../offline.ts";

export const NOT_RECORDED = "not recorded";

export interface Context extends About {
  readonly conversation: string | undefined;
  /** By fingerprint. */
  readonly peers: Map<string, Person>;
  /** Those of its messages. */
  readonly networkIds: Set<string | undefined>;
  readonly timeZone: string;
  readonly exportedAt: string;
  /** The name of each file that is in the export, by its message's id. */
  readonly saved: Map<string, string>;
}

export interface Layout {
  head(context: Context): string;
  row(message: MessageReport, context: Context, index: number): string;
  foot?(context: Context, count: number): string;
}

export interface Signature {
  readonly person: Person;
  /** When it came here. */
  readonly at: string;
  /** When it was given, by its signer's clock. */
  readonly time?: string;
}

/** Each time is in the export's zone, or is NOT_RECORDED, or is empty if there was no such event. */
export interface Entry {
  readonly written: string;
  readonly arrived: string;
  readonly delivered: string;
  /** Undefined for the room. */
  readonly recipient: Person | undefined;
  readonly state: string;
  readonly deliveredTo: Signature[];
  readonly lacking: Person[];
  readonly acknowledgedBy: Signature[];
  readonly network: string;
  /** Relative to the export's folder. */
  readonly path: string | undefined;
  /** Why a file has no path. */
  readonly fileNote: string;
}

export function timeZoneOf(given: string | undefined): string {
  try {
    return Temporal.Now.zonedDateTimeISO(given).timeZoneId;
  } catch {
    throw new Failure(
      `There is no time zone ${JSON.stringify(given)}`,
      "Give a name such as Europe/Berlin or UTC, or an offset such as +02:00.",
    );
  }
}

/** ISO 8601 to the second, with the offset that the zone had at that moment. */
export function localTime(time: RecordedTime | undefined, timeZone: string): string {
  if (!time) return NOT_RECORDED;
  return Temporal.Instant.from(time).toString({ timeZone, smallestUnit: "second" });
}

export function nodeOf({ name, fingerprint }: About["node"]): string {
  return `${name}@${shortFingerprint(fingerprint)}`;
}

export function marksOf({ isGuest, isNewKey }: Person): string[] {
  return [...isGuest ? ["guest"] : [], ...isNewKey ? ["new key"] : []];
}

export function networkOf(id: string | undefined, { networks }: About): string {
  if (!id) return NOT_RECORDED;
  return `${networks.find((it) => it.id === id)?.name || "unnamed"} (${id})`;
}

function fileNoteOf({ file }: MessageReport): string {
  if (!file) return "";
  if (file.isGone) return "not kept";
  return file.received < file.size ? "had not all arrived" : "not in this export";
}

export function entryOf(message: MessageReport, context: Context): Entry {
  const { id, to, isOwn, conversation, state, receipts, arrivedAt, deliveredAt } = message;
  const local = (time: RecordedTime | undefined) => localTime(time, context.timeZone);
  const signed = (person: Signer): Signature => ({ person, at: local(person.at) });
  const self = { ...context.node, isNewKey: false };
  const peer = context.peers.get(conversation) ??
    { name: to, fingerprint: conversation, isNewKey: false };
  const isDirect = conversation !== ROOM;
  // A running router of release 0.2.0 gives no field for a time that it has not recorded.
  const wasDelivered = deliveredAt !== undefined ||
    (state === "delivered" && !message.file?.isGone);
  const path = context.saved.get(id);
  return {
    written: local(message.time),
    arrived: isOwn && !arrivedAt ? "" : local(arrivedAt),
    delivered: wasDelivered ? local(deliveredAt) : "",
    recipient: !isDirect ? undefined : isOwn ? peer : self,
    state: [
      isOwn ? shownState(message) : state === "arriving" ? state : "received",
      formatReceipts(message),
    ].filter(Boolean).join(", "),
    deliveredTo:
      (isOwn && isDirect && wasDelivered
        ? [{ ...peer, at: deliveredAt }]
        : [...receipts?.has ?? [], ...message.alsoDeliveredTo ?? []]).map(signed),
    lacking: receipts?.lacks ?? [],
    acknowledgedBy: message.isAcknowledged
      ? [signed({ ...self, at: message.acknowledgedAt })]
      : message.acknowledgedBy?.map((it) => ({
        ...signed(it),
        ...it.time && { time: local(it.time) },
      })) ?? [],
    network: networkOf(message.network, context),
    path,
    fileNote: path ? "" : fileNoteOf(message),
  };
}
