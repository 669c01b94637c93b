// Sizes and spans of time, for people to read. The page imports this, so it uses no Deno API.
// The unit is chosen after rounding, so that 999,999 octets read "1 MB" and not "1000 kB".

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;

/** In decimal units, with at most one decimal: "12.5 kB", "50 MB". */
export function formatSize(octets: number): string {
  const inUnitsOf = (unit: number) => Math.round(10 * octets / unit) / 10;
  if (octets < 1000) return `${octets} B`;
  if (inUnitsOf(1e3) < 1000) return `${inUnitsOf(1e3)} kB`;
  return inUnitsOf(1e6) < 1000 ? `${inUnitsOf(1e6)} MB` : `${inUnitsOf(1e9)} GB`;
}

/** In seconds up to two minutes, and in minutes up to two hours: "90.0 s", "90 min", "2.5 h". */
export function formatDuration(ms: number): string {
  if (Math.round(ms) < 1000) return `${Math.round(ms)} ms`;
  const seconds = (ms / SECOND).toFixed(1);
  if (Number(seconds) < 120) return `${seconds} s`;
  const minutes = Math.round(ms / MINUTE);
  return minutes < 120 ? `${minutes} min` : `${(ms / HOUR).toFixed(1)} h`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
