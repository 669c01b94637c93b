// A node broadcasts its card when it comes onto a link, so that address conflicts are found and
// others learn its keys.
import type { Directory } from "./directory.ts";
import type { RoutingStatus } from "../control/reports.ts";

// Milliseconds. A broadcast can be lost, so it is repeated, and more often for a derived address.
const DELAYS = [0, 400];
const CLAIM_DELAYS = [0, 700, 2_000];
/** Wi-Fi cells of one name take a while to merge, so a node that has heard nobody repeats it. */
const ISOLATED_DELAYS = [4_000, 8_000, 16_000, 32_000];

export class Announcements {
  #links = new Set<string>();
  #timers: ReturnType<typeof setTimeout>[] = [];

  constructor(private readonly directory: Directory, private readonly isDerived: boolean) {}

  update({ interfaces }: RoutingStatus): void {
    const { directory, isDerived } = this;
    const before = this.#links;
    this.#links = new Set(
      interfaces.filter(({ up, addresses }) => up && addresses.length > 0).map(({ name }) => name),
    );
    if (this.#links.isSubsetOf(before)) return;
    this[Symbol.dispose]();
    this.#timers = [
      ...(isDerived ? CLAIM_DELAYS : DELAYS).map((it) =>
        setTimeout(() => directory.announce(it && directory.spread), it)
      ),
      ...(isDerived ? ISOLATED_DELAYS : []).map((it) =>
        setTimeout(() => directory.hasHeardPeers || directory.announce(), it)
      ),
    ];
  }

  [Symbol.dispose](): void {
    this.#timers.splice(0).forEach(clearTimeout);
  }
}
