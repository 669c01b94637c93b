// Range-based set reconciliation (Meyer, 2023). The asking side splits its set into ranges, and splits
// again those whose fingerprints differ at the peer. Ranges follow the clock, so what was missed
// during one absence lies in few of them, and the cost grows with the difference.
import { shortHash } from "../../directory/keys.ts";
import { compareKeys, type Key } from "../model/order.ts";

/** Parts of a split. A range with no more letters than this is offered whole. */
const BRANCHES = 16;

/** From the first key to the last, and with both. */
export interface Range {
  readonly first: Key;
  readonly last: Key;
  readonly fingerprint: string;
}

export type Verdict = "same" | "differs" | "empty";

const fingerprintOf = (keys: Key[]) => shortHash(keys.map(({ id }) => id).join(""), 8);

/** How many of the sorted keys come before the first that passes the test. */
function countUntil(sorted: Key[], test: (key: Key) => boolean): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(sorted[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The answering side. Ranges must rise, so that one request costs one pass at most. */
export function verdictsOn(sorted: Key[], ranges: Range[]): Verdict[] {
  let passed = 0;
  return ranges.map(({ first, last, fingerprint }) => {
    const start = Math.max(passed, countUntil(sorted, (it) => compareKeys(it, first) >= 0));
    passed = Math.max(start, countUntil(sorted, (it) => compareKeys(it, last) > 0));
    const keys = sorted.slice(start, passed);
    return keys.length === 0 ? "empty" : fingerprintOf(keys) === fingerprint ? "same" : "differs";
  });
}

function split(keys: Key[]): Key[][] {
  const size = Math.ceil(keys.length / BRANCHES);
  const length = Math.ceil(keys.length / size);
  return Array.from({ length }, (_, n) => keys.slice(n * size, (n + 1) * size));
}

/** All that the peer lacks of a sorted set, in order, with a few neighbours that it may have. */
export async function possiblyLacking(
  sorted: Key[],
  ask: (ranges: Range[]) => Promise<Verdict[]>,
): Promise<Key[]> {
  const found: Key[][] = [];
  for (let open = [sorted]; open.length > 0;) {
    found.push(...open.filter(({ length }) => length <= BRANCHES));
    const parts = open.filter(({ length }) => length > BRANCHES).flatMap(split);
    const verdicts = await ask(
      parts.map((keys) => ({
        first: keys[0],
        last: keys.at(-1)!,
        fingerprint: fingerprintOf(keys),
      })),
    );
    found.push(...parts.filter((_, at) => verdicts[at] === "empty"));
    open = parts.filter((_, at) => (verdicts[at] ?? "differs") === "differs");
  }
  return found.flat().sort(compareKeys);
}
