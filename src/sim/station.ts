// One radio on the channel: what it has to send, and what it hears.
import type { Aggregate, Frame } from "./aggregate.ts";
import type { TransmitQueue } from "./driver.ts";
import type { RateControl } from "./rate_control.ts";

/** 802.11g's, in milliseconds. */
export const PREAMBLE = 0.02;

export interface Transmission {
  readonly frames: readonly Frame[];
  readonly hearers: readonly number[];
  readonly start: number;
  readonly end: number;
  /** In Mbit/s. */
  readonly rate: number;
  /** Rate control's, if it chose the rate. */
  readonly step: number | undefined;
}

export class Station {
  sending: Aggregate | undefined;
  busySince = 0;
  busyUntil = 0;
  /** What it is hearing, and from when until when others have drowned that. */
  hearing: Transmission | undefined;
  drownedFrom = Infinity;
  drownedUntil = 0;
  awayUntil = 0;
  /** By receiver. */
  readonly rateControls = new Map<number, RateControl>();

  constructor(readonly queue: TransmitQueue) {}

  /** With no transmission to hear, it is sending or away. It can follow only one whose start it got. */
  occupy(transmission: Transmission | undefined, now: number, end: number): void {
    if (this.busyUntil <= now) {
      this.hearing = transmission;
      this.busySince = now;
      this.drownedFrom = Infinity;
    } else if (!transmission || now < this.busySince + PREAMBLE) {
      this.hearing = undefined;
    } else {
      this.drownedFrom = Math.min(this.drownedFrom, now);
      this.drownedUntil = Math.max(this.drownedUntil, end);
    }
    this.busyUntil = Math.max(this.busyUntil, end);
  }
}
