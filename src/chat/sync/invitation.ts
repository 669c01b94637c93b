// A peer's request for a session. It asks only once for each pair of summaries, so the node that
// was asked sees to it that a session gets through, with all that the peer could carry.
import type { Environment } from "../../base/environment.ts";
import type { Endpoint } from "../transport/exchanges.ts";

/** Milliseconds. */
const LIFETIME = 20_000;
const MAX_FAILURES = 3;

export class Invitation {
  readonly #endsAt: number;
  #failures = 0;
  /** In the last session that got through. */
  #offered: ReadonlySet<string> | undefined;

  constructor(private readonly env: Environment, readonly endpoint: Endpoint) {
    this.#endsAt = env.now + LIFETIME;
  }

  /** A letter is kept from carriers until its recipient is missed, which may be after the session. */
  wantsSession(stranded: readonly { id: string }[]): boolean {
    const offered = this.#offered;
    return this.env.now < this.#endsAt && this.#failures < MAX_FAILURES &&
      (!offered || stranded.some(({ id }) => !offered.has(id)));
  }

  /** `offered` is undefined if the peer was unreachable. */
  sessionEnded(offered: ReadonlySet<string> | undefined): void {
    if (offered) this.#offered = offered;
    else this.#failures++;
  }
}
