// A train: frames that are sent back to back, and then a short one that ends it. docs/formats.md
// has the figure. The receiver sees from the gaps how fast the link is, and which sizes cross it.
import { airtimeAt } from "../../aodv/link/estimate.ts";
import { read16, write16 } from "../../ip/bytes.ts";

export const PART = { filler: 0, end: 1, report: 2 } as const;

/** Only release 0.2.0 sets these. */
const FLAG = { isReturn: 0x40, isPaused: 0x20 } as const;
const AT = { flags: 0, largest: 1, gap: 3, mean: 5 } as const;
export const SUMMARY_SIZE = 7;
/** The units of a gap, in a millisecond. 0 says that it is not known. */
const TICKS = 250;

/** The body of a report, or of an end. Gaps are in milliseconds for 1,500 octets. */
export interface Summary {
  /** The longest filler that arrived, or 0. */
  readonly largest: number;
  /** Between frames that neither a retry nor another sender came between. */
  readonly gap?: number;
  readonly mean?: number;
  /** In an end: this train stands in for the report on one from the other side. */
  readonly isReturn?: boolean;
  /** In an end: its sender has paused its transfers until it is told the mean gap. */
  readonly isPaused?: boolean;
}

export function encodeSummary({ largest, gap, mean }: Summary): Uint8Array {
  const bytes = new Uint8Array(SUMMARY_SIZE);
  const ticks = (time = NaN) => Math.min(0xffff, 1 + Math.round(time * TICKS)) || 0;
  write16(bytes, AT.largest, largest);
  write16(bytes, AT.gap, ticks(gap));
  write16(bytes, AT.mean, ticks(mean));
  return bytes;
}

export function decodeSummary(bytes: Uint8Array): Summary {
  const ticks = read16(bytes, AT.gap);
  return {
    isReturn: (bytes[AT.flags] & FLAG.isReturn) !== 0,
    isPaused: (bytes[AT.flags] & FLAG.isPaused) !== 0,
    largest: read16(bytes, AT.largest),
    gap: ticks === 0 ? undefined : (ticks - 1) / TICKS,
  };
}

/** What a frame has around its filler, from the IP header on. Near enough for every kind of link. */
const WRAPPING = 88;
/** Milliseconds that a radio leaves between two transmissions, at the least. */
const SPACING = 0.125;
const MAX_FILLERS = 32;

/** Undefined for a gap that is too short for a radio. That is a cable, or else one aggregate. */
export function airtimeOf(gap: number): number | undefined {
  return gap > 2 * SPACING ? airtimeAt(12_000 / (gap - SPACING)) : undefined;
}

/** The fillers of one train, as they arrive. */
export class Arrivals {
  #largest = 0;
  #last: { size: number; at: number } | undefined;
  /** Frames that come together are an aggregate, and share the gap before it. */
  readonly #bursts: { gap: number; frames: number }[] = [];
  #count = 0;

  constructor(readonly id: number) {}

  add(size: number, at: number): void {
    const gap = this.#last?.size === size ? (at - this.#last.at) * 1500 / (size + WRAPPING) : NaN;
    // A clock that is set back, or wraps, spoils one gap.
    if (gap >= 0 && this.#count++ < MAX_FILLERS) {
      if (gap > SPACING) this.#bursts.push({ gap, frames: 1 });
      else if (this.#bursts.length > 0) this.#bursts.at(-1)!.frames++;
    }
    this.#largest = Math.max(this.#largest, size);
    this.#last = { size, at };
  }

  get summary(): Summary {
    if (this.#count < 2) return { largest: this.#largest };
    const gaps = this.#bursts.map(({ gap, frames }) => gap / frames).sort((a, b) => a - b);
    const mean = this.#bursts.reduce((sum, { gap }) => sum + gap, 0) / this.#count;
    // The very shortest may follow a frame that was handed up late.
    return { largest: this.#largest, gap: gaps[gaps.length >> 2] ?? 0, mean };
  }
}
