/** One reading of what a driver knows of a neighbour. A figure is undefined where it gives none. */
export interface DriverFigures {
  /** When it was read, on the router's clock. */
  readonly at: number;
  /** In dBm, of the last frame or beacon from the neighbour. */
  readonly signal?: number;
  /** Milliseconds since then. */
  readonly inactive?: number;
  /** In kbit/s, of the last frame to it, however long ago. With no `packets`, it always holds. */
  readonly rate?: number;
  /** Frames that were handed to the radio for it, whether they arrived or not. */
  readonly packets?: number;
  /** Tries after a frame's first. */
  readonly retries?: number;
  /** Frames that the radio gave up on. */
  readonly failures?: number;
}

/** A radio gives a frame up after about this many. */
const MAX_TRIES = 8;

/** The tries that it took to deliver a frame, between two readings with packets in between. */
export function triesBetween(before: DriverFigures, after: DriverFigures): number {
  const [packets, retries, failures] = (["packets", "retries", "failures"] as const).map((it) =>
    Math.max(0, (after[it] ?? 0) - (before[it] ?? 0))
  );
  // A frame is given up after several retries. More failures than retries are the mark of drivers
  // such as mt7915, which count each retry as a failure too, or rtw89, which counts none.
  const lost = failures >= retries ? failures - retries : failures;
  // A frame may be counted in one reading, and its failure in the next.
  return Math.min(MAX_TRIES, (packets + retries) / Math.max(0, packets - lost));
}
