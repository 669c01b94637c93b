// Range-based set reconciliation (Meyer, 2023). The asking side splits its set into ranges, and splits
// again those whose fingerprints differ at the peer. Ranges are of clocks, so what was missed during
// one absence lies in few of them, and the cost grows with the difference.
import { shortHash } from "../../directory/keys.ts";
import { compareKeys, type Key } from "../model/order.ts";

/** Parts of a split, whose ranges fit one datagram. A range with no more letters is offered whole. */
const BRANCHES = 16;

/** The letters with these two clocks, and all between. */
export type Range = [first: number, last: number, fingerprint: string];

export type Verdict = "same" | "differs" | "empty";

const fingerprintOf = (keys: Key[]) => shortHash(keys.map(({ id }) => id).join(""), 8);

function countUpTo(sorted: Key[], clock: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle].clock > clock) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The answering side. Ranges must rise, so that one request costs one pass at most. */
export function verdictsOn(sorted: Key[], ranges: Range[]): Verdict[] {
  let passed = 0;
  return ranges.map(([first, last, fingerprint]) => {
    const start = Math.max(passed, countUpTo(sorted, first - 1));
    passed = Math.max(start, countUpTo(sorted, last));
    const keys = sorted.slice(start, passed);
    return keys.length === 0 ? "empty" : fingerprintOf(keys) === fingerprint ? "same" : "differs";
  });
}

const isLeaf = (keys: Key[]) => keys.length <= BRANCHES || keys[0].clock === keys.at(-1)!.clock;

/** Into at least two parts, and never between equal clocks. */
function split(keys: Key[]): Key[][] {
  const size = Math.ceil(keys.length / BRANCHES);
  const parts: Key[][] = [];
  for (let start = 0, end; start < keys.length; start = end) {
    const { clock } = keys[Math.min(keys.length, start + size) - 1];
    end = countUpTo(keys, clock);
    if (end - start === keys.length) end = countUpTo(keys, clock - 1);
    parts.push(keys.slice(start, end));
  }
  return parts;
}

/** All that the peer lacks of a sorted set, in order, with a few neighbours that it may have. */
export async function possiblyLacking(
  sorted: Key[],
  ask: (ranges: Range[]) => Promise<Verdict[]>,
): Promise<Key[]> {
  const found: Key[][] = [];
  for (let open = [sorted]; open.length > 0;) {
    found.push(...open.filter(isLeaf));
    const parts = open.filter((it) => !isLeaf(it)).flatMap(split);
    const verdicts = await ask(
      parts.map((it) => [it[0].clock, it.at(-1)!.clock, fingerprintOf(it)]),
    );
    found.push(...parts.filter((_, at) => verdicts[at] === "empty"));
    open = parts.filter((_, at) => verdicts[at] === "differs");
  }
  return found.flat().sort(compareKeys);
}
