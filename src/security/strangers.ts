// Who is heard but cannot be talked to, and why, for `status` to show. The list is short and of a
// fixed size, and nothing else depends on it: anyone can put an entry here.
import type { Link } from "../aodv/link/link.ts";
import { ExpiringMap } from "../base/expiring_map.ts";
import type { Clock } from "../base/timers.ts";
import type { Address } from "../ip/address.ts";
import { keyOf } from "../ip/bytes.ts";

export type Problem =
  /** It runs open, and this router has a key. */
  | "no_key"
  /** It has a key, and this router runs open. */
  | "has_key"
  | "wrong_key"
  /** It has the key, but does not answer a challenge, so it may not hear this router. */
  | "one_way";

export interface Stranger {
  readonly link: Link;
  readonly address: Address;
  readonly problem: Problem;
  readonly heardAt: number;
}

const CAPACITY = 16;
const LIFETIME = 300_000;

export function addressKey(link: Link, address: Address): string {
  return `${link.name}/${keyOf(address)}`;
}

export class Strangers extends ExpiringMap<string, Stranger> {
  /** Told of each that is new, or has another problem than before. */
  noticed: ((stranger: Stranger) => void) | undefined;

  constructor(private readonly time: Clock) {
    super(time, LIFETIME, CAPACITY);
  }

  note(link: Link, address: Address, problem: Problem): void {
    const stranger = { link, address: address.slice(), problem, heardAt: this.time.now };
    const key = addressKey(link, address);
    if (this.get(key)?.problem !== problem) this.noticed?.(stranger);
    this.set(key, stranger);
  }
}
