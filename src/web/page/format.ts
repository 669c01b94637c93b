const DAY = 86_400_000;

const clock = new Intl.DateTimeFormat(undefined, { hour: "numeric", minute: "2-digit" });
const shortDay = new Intl.DateTimeFormat(undefined, { day: "numeric", month: "short" });
const longDay = new Intl.DateTimeFormat(undefined, { dateStyle: "full" });

const isOnDay = (time: Date, daysAgo: number) =>
  time.toDateString() === new Date(Date.now() - daysAgo * DAY).toDateString();

/** A message's time comes from its author and may be invalid, in which case nothing is shown. */
function withDate(format: (time: Date) => string): (iso: string) => string {
  return (iso) => isNaN(Date.parse(iso)) ? "" : format(new Date(iso));
}

export const formatClock = withDate((time) => clock.format(time));
export const formatRecent = withDate((time) => (isOnDay(time, 0) ? clock : shortDay).format(time));
export const formatDay = withDate((time) =>
  isOnDay(time, 0) ? "Today" : isOnDay(time, 1) ? "Yesterday" : longDay.format(time)
);

export function formatPercent(share: number): string {
  return `${Math.floor(100 * share)}%`;
}

/** The time of day, after the day unless that is today. */
export const formatMoment = withDate((time) =>
  `${isOnDay(time, 0) ? "" : `${shortDay.format(time)}, `}${clock.format(time)}`
);

export function formatLastHeard(iso: string | undefined): string {
  return iso ? `last heard ${formatMoment(iso)}` : "never heard directly";
}

export const inOrder = new Intl.Collator("en", { numeric: true }).compare;
