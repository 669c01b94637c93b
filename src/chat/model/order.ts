// The order of messages. A letter has a hybrid logical clock: the time of day, or more than every
// clock that its author had seen, so that a reply follows its question. One wrong clock drags all
// later ones into the future with it. So a reader places such a letter at its time of writing, and
// moves whatever its author may have seen to no later than that.

/** The year 4199. Only a faulty or malicious clock is past it. */
const HORIZON = 2 ** 46;
/** Past the horizon a clock may rise by this much at most, so that no peer can overflow it. */
const MAX_LEAP = 2 ** 20;
/** Milliseconds by which a clock may be ahead of the time of day and still be believed. */
const TOLERANCE = 60_000;
/**
 * A clock that is ahead goes on at a part of the real rate, for a limited time after each message.
 * So what is written on two sides of a partition still interleaves, and the time of day catches up.
 */
const DRIFT = { rate: 1 / 8, time: 7 * 86_400_000 };

export type Gap = [low: number, high: number];

/** What a letter says of its order. */
export interface Stamp {
  readonly clock: number;
  /**
   * Its author had seen no clock between these two. Those who have not met the wrong clock write in
   * this gap, and their messages need not move.
   */
  readonly gap?: Gap;
}

export interface Key {
  readonly clock: number;
  readonly id: string;
}

export interface Position extends Key, Stamp {
  /** Where a reader has put it. That is its clock, unless it has been moved to an earlier time. */
  readonly place: number;
}

/** What a store tells of its messages, hidden ones too. */
export interface Timeline {
  /** The one with the greatest clock below this, and the one with the least at or above it. */
  below(clock: number): Position | undefined;
  above(clock: number): Position | undefined;
  /** The least place of the moved ones for which `mayHaveSeen` this clock. */
  leastPlaceAfter(clock: number): number | undefined;
  /** Those with a lower clock, and yet a later place. */
  placedAfter(position: Position): Position[];
  /** The greatest clock in a conversation, or 0. */
  lastClockIn(conversation: string): number;
}

export function compareKeys(a: Key, b: Key): number {
  return a.clock - b.clock || (a.id < b.id ? -1 : +(a.id > b.id));
}

/** The order in which messages are shown. */
export function compareOrder(a: Position, b: Position): number {
  return a.place - b.place || compareKeys(a, b);
}

export function mayHaveSeen({ clock, gap }: Stamp, other: number): boolean {
  return other < clock && !(gap && gap[0] < other && other < gap[1]);
}

/** Past HORIZON only the conversation's own clocks count, so one peer cannot raise those of others. */
export function nextStamp(timeline: Timeline, conversation: string, timeOfDay: number): Stamp {
  const last = timeline.below(Infinity);
  const ahead = timeline.above(timeOfDay + TOLERANCE);
  const elapsed = ahead ? Math.min(timeOfDay - last!.place, DRIFT.time) : 0;
  const next = (last?.clock ?? 0) + Math.max(1, Math.floor(elapsed * DRIFT.rate));
  const clock = Math.max(
    Math.min(Math.max(next, timeOfDay), HORIZON),
    timeline.lastClockIn(conversation) + 1,
  );
  const ends = ahead ? [ahead.clock] : [clock, last?.gap?.[1] ?? clock];
  return { clock, gap: widestGap(timeline, ends, timeOfDay) };
}

/** One whose own clock is ahead cannot know it. So it names a gap for as long as that is wide. */
function widestGap(timeline: Timeline, ends: number[], timeOfDay: number): Gap | undefined {
  // The time before the first message is no sign of a leap.
  const widthOf = ([low, high]: Gap) => low === 0 ? TOLERANCE : high - low;
  return ends.map((high): Gap => [timeline.below(high)?.clock ?? 0, high])
    .filter((gap) => widthOf(gap) >= Math.max(TOLERANCE, timeOfDay - gap[1]))
    .sort((a, b) => widthOf(b) - widthOf(a))[0];
}

export function admitsClock(timeline: Timeline, conversation: string, clock: number): boolean {
  return clock <= Math.max(HORIZON, timeline.lastClockIn(conversation)) + MAX_LEAP;
}

/** A new message's position, and those that it changes. None is ever after one that may have seen it. */
export function position(
  timeline: Timeline,
  { id, clock, gap }: Key & Stamp,
  time: number,
  timeOfDay: number,
): { position: Position; moved: Position[] } {
  const isAhead = (it: number) => it > timeOfDay + TOLERANCE;
  const written = !isAhead(clock) ? clock : !isAhead(time) ? time : Math.max(0, timeOfDay);
  const place = Math.min(clock, written, timeline.leastPlaceAfter(clock) ?? Infinity);
  const position = { id, clock, gap, place };
  const placed: Position[] = [position];
  const candidates = place < clock ? timeline.placedAfter(position) : [];
  for (const other of candidates.sort((a, b) => compareKeys(b, a))) {
    if (placed.some((it) => mayHaveSeen(it, other.clock))) placed.push({ ...other, place });
  }
  return { position, moved: placed.slice(1) };
}
