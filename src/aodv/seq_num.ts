// Sequence numbers (§4.4).

/** Stands for a number that is not known. It is never compared. */
export const UNKNOWN = 0;

const MAX_SEQ_NUM = 0xffff;

/** Routers further out may hold numbers a little higher than the one that was reported. */
const RECOVERY_MARGIN = 256;

/** The order is circular, so it is transitive only among numbers that lie close together. */
const CLOSE = 4096;

/** Positive if `a` is newer than `b`, and negative if it is older. */
export function compareSeqNums(a: number, b: number): number {
  return ((a - b) << 16) >> 16;
}

export function areClose(a: number, b: number): boolean {
  return Math.abs(compareSeqNums(a, b)) <= CLOSE;
}

/** The number `steps` later. The count wraps from 65,535 to 1. */
export function addToSeqNum(seqNum: number, steps: number): number {
  return ((seqNum + steps - 1) % MAX_SEQ_NUM) + 1;
}

/** This router's own number. */
export class OwnSeqNum {
  constructor(public current: number) {}

  next(): number {
    return this.current = addToSeqNum(this.current, 1);
  }

  /**
   * Moves past a number that the mesh holds from before a loss of state. True if it had to.
   * With a fixed margin, two numbers half a circle apart could be chased round for ever.
   */
  overtake(remembered: number, random: number): boolean {
    if (remembered === UNKNOWN || compareSeqNums(remembered, this.current) <= 0) return false;
    this.current = addToSeqNum(remembered, 1 + Math.floor(random * RECOVERY_MARGIN));
    return true;
  }
}
