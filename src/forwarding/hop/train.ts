// A train: frames that are sent back to back, and then a short one that ends it. docs/formats.md
// has the figure. The receiver sees from the gaps how fast the link is, and which sizes cross it.
import type { TrainFigures } from "../../aodv/link/airtime.ts";
import { read16, write16 } from "../../ip/bytes.ts";

export const PART = { filler: 0, end: 1, report: 2 } as const;

const FLAG = { isQuiet: 0x80, isReturn: 0x40, isPaused: 0x20 } as const;
const AT = { flags: 0, largest: 1, shortest: 3, mean: 5 } as const;
export const SUMMARY_SIZE = 7;
/** The units of a gap, in a millisecond. 0 says that it is not known. */
const TICKS = 250;

/** What a train showed. */
export interface Outcome {
  /** The longest filler that arrived, or 0. */
  readonly largest: number;
  readonly figures: TrainFigures | undefined;
}

/** The body of a report, or of an end. */
export interface Summary extends Outcome {
  /** In an end: its sender has no bulk traffic. */
  readonly isQuiet?: boolean;
  /** In an end: this train answers one from the other side, whose outcome it bears. */
  readonly isReturn?: boolean;
  /** In an end: its sender has paused its transfers, so those that the receiver saw are over. */
  readonly isPaused?: boolean;
}

export function encodeSummary(summary: Summary): Uint8Array {
  const { isQuiet, isReturn, isPaused, largest, figures } = summary;
  const bytes = new Uint8Array(SUMMARY_SIZE);
  const ticks = (gap?: number) =>
    gap === undefined ? 0 : Math.min(0xffff, 1 + Math.round(gap * TICKS));
  bytes[AT.flags] = (isQuiet ? FLAG.isQuiet : 0) | (isReturn ? FLAG.isReturn : 0) |
    (isPaused ? FLAG.isPaused : 0);
  write16(bytes, AT.largest, largest);
  write16(bytes, AT.shortest, ticks(figures?.shortest));
  write16(bytes, AT.mean, ticks(figures?.mean));
  return bytes;
}

export function decodeSummary(bytes: Uint8Array): Summary {
  const gap = (at: number) => read16(bytes, at) === 0 ? undefined : (read16(bytes, at) - 1) / TICKS;
  const shortest = gap(AT.shortest);
  return {
    isQuiet: (bytes[AT.flags] & FLAG.isQuiet) !== 0,
    isReturn: (bytes[AT.flags] & FLAG.isReturn) !== 0,
    isPaused: (bytes[AT.flags] & FLAG.isPaused) !== 0,
    largest: read16(bytes, AT.largest),
    figures: shortest === undefined ? undefined : { shortest, mean: gap(AT.mean) },
  };
}

/** What a frame has around its filler, from the IP header on. Near enough for every kind of link. */
const WRAPPING = 88;
/** Milliseconds by which the radio's random backoff makes two clean gaps differ. */
const BACKOFF_RANGE = 0.14;
const MAX_FILLERS = 32;

/** The fillers of one train, as they arrive. */
export class Arrivals {
  #largest = 0;
  #last: { size: number; at: number } | undefined;
  readonly #gaps: number[] = [];

  constructor(readonly id: number) {}

  add(size: number, at: number): void {
    const gap = this.#last?.size === size ? at - this.#last.at : NaN;
    // A clock that is set back, or wraps, spoils one gap.
    if (gap >= 0 && this.#gaps.length < MAX_FILLERS) {
      this.#gaps.push(gap * 1500 / (size + WRAPPING));
    }
    this.#largest = Math.max(this.#largest, size);
    this.#last = { size, at };
  }

  outcome(isQuiet: boolean, knownGap?: number): Outcome {
    const gaps = this.#gaps;
    if (gaps.length < 2) return { largest: this.#largest, figures: undefined };
    const mean = isQuiet ? gaps.reduce((a, b) => a + b) / gaps.length : undefined;
    return { largest: this.#largest, figures: { shortest: shortestOf(gaps, knownGap), mean } };
  }
}

/**
 * On a busy channel, only one gap may have no other frame in it. But a frame that is handed up late
 * also makes one short gap, after a long one. So a lone gap counts if it is as in earlier trains, or
 * if the gap before it is too short to explain it.
 */
function shortestOf(gaps: number[], known = NaN): number {
  const sorted = gaps.toSorted((a, b) => a - b);
  const shared = sorted.find((gap, at) => sorted[at + 1] - gap < BACKOFF_RANGE) ?? sorted[0];
  const isClean = (gap: number, at: number) =>
    Math.abs(gap - known) < BACKOFF_RANGE ||
    (gaps[at - 1] >= shared && gaps[at - 1] + gap < 2 * (shared - BACKOFF_RANGE));
  return Math.min(shared, ...gaps.filter(isClean));
}

/** Two trains that crossed one link, one each way. */
export function combined(
  a: TrainFigures | undefined,
  b: TrainFigures | undefined,
): TrainFigures | undefined {
  if (!a || !b) return a ?? b;
  const mean = a.mean === undefined || b.mean === undefined ? undefined : Math.min(a.mean, b.mean);
  return { shortest: Math.min(a.shortest, b.shortest), mean };
}
