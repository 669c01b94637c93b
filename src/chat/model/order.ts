// The order of messages. A letter has a hybrid logical clock: the time of day, or more than every
// clock that its author had seen, so that a reply follows its question. One wrong clock drags all
// later ones into the future with it, so a reader gives each such letter a place in the present.

/** The year 4199. Only a faulty or malicious clock is past it. */
const HORIZON = 2 ** 46;
/** Past the horizon a clock may rise by this much at most, so that no peer can overflow it. */
const MAX_LEAP = 2 ** 20;
/** Milliseconds by which a clock may be ahead of the reader's and still be believed. */
const TOLERANCE = 60_000;
/**
 * A clock that is ahead goes on at a part of the real rate, for a limited time after each message.
 * So what is written on two sides of a partition still interleaves, and the time of day catches up.
 */
const DRIFT = { rate: 1 / 8, time: 7 * 86_400_000 };

/** What a letter says of its order. */
export interface Stamp {
  readonly clock: number;
  /** The clock of the message that its author saw last in order. Releases up to 0.2.0 give none. */
  readonly follows?: number;
}

export interface Key {
  readonly clock: number;
  readonly id: string;
}

/** Where a reader has put a message. Only one whose time is not believed has `earliest` < `place`. */
export interface Position extends Key {
  readonly place: number;
  readonly earliest: number;
}

/** What a store tells of its messages, hidden ones too. */
export interface Timeline {
  /** The neighbours by `compareKeys`. */
  before(key: Key): Position | undefined;
  after(key: Key): Position | undefined;
  /** The last by `compareOrder`. */
  last(): Position | undefined;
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

/** Past HORIZON only the conversation's own clocks count, so one peer cannot raise those of others. */
export function nextStamp(timeline: Timeline, conversation: string, timeOfDay: number): Stamp {
  const { clock = 0, place = 0 } = timeline.before({ clock: Infinity, id: "" }) ?? {};
  const elapsed = clock > timeOfDay + TOLERANCE ? Math.min(timeOfDay - place, DRIFT.time) : 0;
  const next = Math.max(clock + Math.max(1, Math.floor(elapsed * DRIFT.rate)), timeOfDay);
  return {
    clock: Math.max(Math.min(next, HORIZON), timeline.lastClockIn(conversation) + 1),
    follows: timeline.last()?.clock ?? 0,
  };
}

export function admitsClock(timeline: Timeline, conversation: string, clock: number): boolean {
  return clock <= Math.max(HORIZON, timeline.lastClockIn(conversation)) + MAX_LEAP;
}

/**
 * A message's position, and those of the others that it moves. Clocks that are believed keep their
 * order, and so do those that are not. The two kinds interleave by the time of writing.
 */
export function position(
  timeline: Timeline,
  { id, clock, follows = Infinity }: Key & Stamp,
  time: number,
  timeOfDay: number,
): { position: Position; moved: Position[] } {
  const present = Math.max(0, timeOfDay) + TOLERANCE;
  const isAhead = clock > present;
  const isAlike = (it: Position | undefined): it is Position =>
    it !== undefined && it.clock > present === isAhead;
  const [before, after] = [timeline.before({ id, clock }), timeline.after({ id, clock })];
  const floor = Math.max(
    isAlike(before) || follows > present ? before?.earliest ?? 0 : 0,
    isAhead && follows <= present ? follows : 0,
  );
  const isTimed = !isAhead || time <= present;
  const guess = !isAhead ? clock : isTimed ? time : Math.max(timeOfDay, before?.place ?? 0);
  const place = Math.max(floor, Math.min(guess, isAlike(after) ? after.place : guess));
  const earliest = isTimed ? place : floor;

  const moved: Position[] = [];
  for (let it = before; isAlike(it) && it.place > place; it = timeline.before(it)) {
    moved.push({ ...it, place: Math.max(it.earliest, place) });
  }
  for (let it = after; isAlike(it) && it.earliest < earliest; it = timeline.after(it)) {
    moved.push({ ...it, earliest, place: Math.max(it.place, earliest) });
  }
  return { position: { id, clock, place, earliest }, moved };
}
