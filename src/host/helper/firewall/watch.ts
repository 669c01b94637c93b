// Warns while the host's firewall keeps the mesh out. It never changes that firewall.
import { Failure } from "../../../base/failure.ts";
import type { Need } from "../upkeep.ts";
import { type FirewallAdvice, judgeFirewall } from "./judge.ts";
import { readRulesets } from "./rulesets.ts";
import type { Traffic } from "./traffic.ts";

/** Milliseconds. A firewall is loaded in many steps, and a trial takes a process. */
const SETTLE = 1_000;
/** Legacy iptables tells of no change, so a firewall that is in the way is read again and again. */
const REREAD = 10_000;

export class FirewallWatch implements Need {
  readonly check = "firewall";
  readonly #closing = new AbortController();
  #advice: FirewallAdvice | undefined;
  #judged = "";
  #timer: ReturnType<typeof setTimeout> | undefined;
  #work = Promise.resolve();

  constructor(private readonly traffic: () => Traffic, private readonly changed: () => void) {
    this.#schedule(0);
  }

  ensure(): void {
    if (!this.#advice) return;
    throw new Failure(
      `This host's firewall (${this.#advice.firewall}) drops packets that the mesh needs`,
      "`sudo fieldhop doctor` prints the rules to add, and with --fix it adds them.",
    );
  }

  rulesChanged(): void {
    this.#schedule(SETTLE);
  }

  trafficChanged(): void {
    this.#judged = "";
    this.rulesChanged();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#closing.abort();
    clearTimeout(this.#timer);
    await this.#work;
  }

  #schedule(delay: number): void {
    clearTimeout(this.#timer);
    if (this.#closing.signal.aborted) return;
    // Where it cannot be judged, `doctor` says so.
    this.#timer = setTimeout(
      () => this.#work = this.#work.then(() => this.#judge()).catch(() => {}),
      delay,
    );
  }

  async #judge(): Promise<void> {
    const rulesets = await readRulesets();
    const withoutCounters = JSON.stringify(rulesets).replace(
      /packets \d+ bytes \d+|\[\d+:\d+\]|# (Generated|Completed).*?\\n/g,
      "",
    );
    if (withoutCounters !== this.#judged) {
      this.#judged = withoutCounters;
      this.#advice = await judgeFirewall(
        { traffic: this.traffic(), rulesets },
        this.#closing.signal,
      );
      this.changed();
    }
    if (this.#advice) this.#schedule(REREAD);
  }
}
