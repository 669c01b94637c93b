const DAY = 86_400_000;

const clock = new Intl.DateTimeFormat(undefined, { hour: "numeric", minute: "2-digit" });
const shortDay = new Intl.DateTimeFormat(undefined, { day: "numeric", month: "short" });
const longDay = new Intl.DateTimeFormat(undefined, { dateStyle: "full" });

const isOnDay = (time: Date, daysAgo: number) =>
  time.toDateString() === new Date(Date.now() - daysAgo * DAY).toDateString();

/** A time is its author's claim, and may be none at all. */
function withDate(format: (time: Date) => string): (iso: string) => string {
  return (iso) => isNaN(Date.parse(iso)) ? "" : format(new Date(iso));
}

export const formatClock = withDate((time) => clock.format(time));
export const formatRecent = withDate((time) => (isOnDay(time, 0) ? clock : shortDay).format(time));
export const formatDay = withDate((time) =>
  isOnDay(time, 0) ? "Today" : isOnDay(time, 1) ? "Yesterday" : longDay.format(time)
);

export function formatSpan(ms: number): string {
  const seconds = Math.round(ms / 1000);
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

export function formatSize(octets: number): string {
  const [unit, scale] = octets < 1e3 ? ["B", 1] : octets < 1e6 ? ["kB", 1e3] : ["MB", 1e6];
  return `${Number((octets / scale).toFixed(1))} ${unit}`;
}

export function formatPercent(share: number): string {
  return `${Math.floor(100 * share)}%`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
