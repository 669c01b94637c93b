// A message as the page, the commands and the APIs show it.
import type { MessageReport, Person, RecordedTime } from "../../control/chat_reports.ts";
import type { Message } from "./message.ts";

/** Characters of a message that are quoted in a reply to it. */
const QUOTED = 80;

type Acknowledger = Message["author"] & { at?: number | null; writtenAt?: number | null };

/** What a store knows of a message beyond its own record. */
export interface ReportSource {
  get(id: string): Message | undefined;
  /** Each once, in the order that they did. */
  acknowledgersOf(id: string): Acknowledger[];
  /** Octets of an incomplete file that are here. */
  received(message: Message): number;
  /** A guest's browser does not. */
  readonly recordsTimes?: boolean;
}

export function recordedTime(time: number | null | undefined): RecordedTime {
  return typeof time === "number" ? new Date(time).toISOString() : null;
}

const personOf = ({ name, fingerprint }: Message["author"]): Person => ({
  name,
  fingerprint,
  isNewKey: false,
});

export function reportOf(message: Message, source: ReportSource): MessageReport {
  const { id, conversation, author, size, state, isOwn, isRead, fileLoss, token } = message;
  const { text, time, file, displayName, replyTo, isUrgent, withdraws } = message.content;
  const received = () =>
    fileLoss ? 0 : state === "arriving" ? Math.min(size - 1, source.received(message)) : size;
  const acknowledgers = isUrgent && source.acknowledgersOf(id);
  return {
    id,
    from: author.name,
    to: message.toName,
    text,
    state,
    conversation,
    author: { ...personOf(author), ...displayName && { displayName } },
    isOwn,
    isRead,
    time: new Date(time).toISOString(),
    file: file && {
      name: file.name,
      size,
      received: received(),
      ...file.preview && { preview: file.preview },
      ...fileLoss && { isGone: true },
    },
    ...replyTo && { replyTo: { id: replyTo, ...quoteOf(source.get(replyTo), conversation) } },
    ...acknowledgers && {
      isUrgent,
      ...isOwn
        ? { acknowledgedBy: acknowledgers.map(personOf) }
        : { isAcknowledged: acknowledgers.length > 0 },
    },
    ...isOwn && { hasLeft: message.hasLeft ?? false },
    ...message.isDeclined && { isDeclined: true },
    ...token && { token },
    ...withdraws && { withdraws },
    ...source.recordsTimes && recordsOf(message, acknowledgers || []),
  };
}

function recordsOf(message: Message, acknowledgers: Acknowledger[]): Partial<MessageReport> {
  const { isOwn, state, fileLoss, network, arrivedAt, deliveredAt } = message;
  const acknowledgements = acknowledgers.map((it) => ({
    ...personOf(it),
    at: recordedTime(it.at),
    time: recordedTime(it.writtenAt),
  }));
  return {
    ...network && { network },
    ...(!isOwn || arrivedAt !== undefined) && { arrivedAt: recordedTime(arrivedAt) },
    ...state === "delivered" && fileLoss !== "abandoned" &&
      { deliveredAt: recordedTime(deliveredAt) },
    ...acknowledgements.length > 0 &&
      (isOwn ? { acknowledgedBy: acknowledgements } : { acknowledgedAt: acknowledgements[0].at }),
  };
}

/** Only from the same conversation, so that nobody can seem to know what was said in another. */
function quoteOf(quoted: Message | undefined, conversation: string): object | undefined {
  if (!quoted || quoted.isHidden || quoted.conversation !== conversation) return undefined;
  const { text, file } = quoted.content;
  return {
    from: quoted.author.name,
    text: [...text].slice(0, QUOTED).join(""),
    ...file && { file: file.name },
  };
}
