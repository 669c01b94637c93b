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
