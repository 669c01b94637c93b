// What a lab asks of its channel's process. Each call and answer is one line of JSON.
import type { Radio, RadioSettings } from "../../sim/radio.ts";
import type { RadioLink } from "../../sim/radio_link.ts";
import type { OneWayLink } from "../air.ts";

/** Since the channel started. */
export interface ChannelTotals {
  readonly airtime: Radio["airtime"];
  readonly counters: Radio["counters"];
  /** Milliseconds by which the process was late for its timers: on average, and at worst. */
  readonly lateness: { readonly mean: number; readonly max: number };
}

export interface ChannelCalls {
  /** Makes a TAP device for a station, in the channel's own namespace, and keeps its figures in `file`. */
  addStation(number: number, device: string, file: string): void;
  /** Replaces every link. */
  setLinks(links: readonly OneWayLink<Partial<RadioLink>>[]): void;
  configure(settings: Partial<Omit<RadioSettings, "queueLength">>): void;
  scan(number: number, duration: number): void;
  totals(): ChannelTotals;
}

export type NoCalls = Record<never, never>;

export function toLine(message: unknown): Uint8Array {
  return new TextEncoder().encode(`${JSON.stringify(message)}\n`);
}

/** Puts lines together again from the pieces in which a pipe delivers them. */
export class LineReader {
  readonly #decoder = new TextDecoder();
  #rest = "";

  linesIn(piece: Uint8Array): string[] {
    const lines = (this.#rest + this.#decoder.decode(piece, { stream: true })).split("\n");
    this.#rest = lines.pop()!;
    return lines;
  }
}
