// A link's loss in its worse direction, from requests that had to cross it both ways.

export interface LinkLoss {
  /** The share of frames that are lost, in the worse direction. */
  readonly loss: number;
  readonly at: number;
}

export interface Outcome {
  readonly isAnswered: boolean;
  /** How many requests the neighbour had by then, modulo 256. An older release does not say. */
  readonly count?: number;
}

/** Standard deviations by which the two directions must differ to be told apart. */
const SIGNIFICANT = 2;

/** For requests in the order in which they were sent. */
export function lossOf(requests: readonly Outcome[]): number {
  const answered = requests.filter(({ isAnswered }) => isAnswered).length;
  return 1 - (answered / requests.length) ** worseShare(requests);
}

/** The power of the round trip's delivery that is the worse direction's. 1/2 if they are alike. */
function worseShare(requests: readonly Outcome[]): number {
  const counted = requests.flatMap(({ count }, at) => count === undefined ? [] : [{ count, at }]);
  if (counted.length < 2) return 1 / 2;
  const [first, last] = [counted[0], counted.at(-1)!];
  const [sent, arrived] = [last.at - first.at, (last.count - first.count) & 0xff];
  const returned = counted.length - 1;
  // The neighbour may have restarted, or frames have overtaken each other.
  if (arrived > sent || returned > arrived || returned === sent) return 1 / 2;
  const [out, back, both] = [
    arrived / sent,
    returned / arrived,
    (arrived + returned) / (sent + arrived),
  ];
  const deviation = Math.sqrt(both * (1 - both) * (1 / sent + 1 / arrived));
  if (Math.abs(out - back) < SIGNIFICANT * deviation) return 1 / 2;
  return Math.log(Math.min(out, back)) / Math.log(out * back);
}
