// When a message was written, and when it came, was delivered and was acknowledged.
import type { JSX } from "preact";
import {
  isLate,
  type MessageReport,
  type RecordedTime,
  type Signer,
} from "../../../control/chat_reports.ts";
import { formatClock, formatMoment } from "../format.ts";

const exact = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

/** To follow a verb. */
export function signedAt({ at }: Signer): string {
  return at === undefined ? "" : at ? `, ${formatMoment(at)}` : ", time not recorded";
}

interface ClockProps {
  message: MessageReport;
  isOpen: boolean;
  isLast: boolean;
  onClick(): void;
}

/** The time in a bubble's corner, which opens the others. A guest's browser records none. */
export function Clock({ message, isOpen, isLast, onClick }: ClockProps): JSX.Element {
  const { time, arrivedAt, deliveredAt } = message;
  const written = <time dateTime={time} title="By the author's clock">{formatClock(time)}</time>;
  if (arrivedAt === undefined && deliveredAt === undefined) return written;
  return (
    <button
      type="button"
      class="clock"
      aria-expanded={isOpen}
      tabIndex={isLast ? 0 : -1}
      onClick={onClick}
    >
      {written}
      {isLate(message) && `, arrived ${formatMoment(arrivedAt!)}`}
    </button>
  );
}

export function Times({ message }: { message: MessageReport }): JSX.Element {
  const { time, isOwn, file, arrivedAt, deliveredAt, acknowledgedAt } = message;
  const times: [string, RecordedTime | undefined][] = [
    [isOwn ? "Written" : "Written, by its author's clock", time],
    ["Arrived here", arrivedAt],
    [isOwn ? "Its receipt came" : "Its file was complete", isOwn || file ? deliveredAt : undefined],
    ["You acknowledged it", acknowledgedAt],
  ];
  return (
    <ul class="times">
      {times.filter(([, at]) => at !== undefined).map(([what, at]) => (
        <li key={what}>
          {what}: {at ? <time dateTime={at}>{exact.format(new Date(at))}</time> : "not recorded"}
        </li>
      ))}
    </ul>
  );
}
