// Keeps the host as the router needs it: each need is checked again whenever the host changes.
import { setTimeout as sleep } from "node:timers/promises";
import { Failure, reasonOf } from "../../base/failure.ts";
import type { Warning } from "../../control/reports.ts";

/** Milliseconds between tries while some need is not met. */
const RETRY = 2_000;
/** Changes come in bursts, such as a link with its addresses and routes. */
const SETTLE = 20;

export interface Need {
  /** Its name in `status` and `doctor`. */
  readonly check: string;
  /** Puts right whatever differs, and throws if it cannot. It does nothing if all is well. */
  ensure(): void | Promise<void>;
}

export class HostUpkeep {
  #needs: Need[] = [];
  readonly #unmet = new Map<Need, Warning>();
  #running: Promise<void> | undefined;
  #retry: ReturnType<typeof setTimeout> | undefined;
  #isDue = false;
  #isClosed = false;

  constructor(
    private readonly log: (text: string) => void,
    private readonly changed: (warnings: Warning[]) => void,
  ) {}

  /** A need without which the router does not start. Later it only warns, like any other. */
  async require(need: Need): Promise<void> {
    await need.ensure();
    this.#needs.push(need);
  }

  async add(need: Need): Promise<void> {
    await this.#try(need);
    this.#needs.push(need);
  }

  /** Its warning ends with it. Only between two rounds. */
  remove(need: Need): void {
    this.#needs = this.#needs.filter((it) => it !== need);
    if (this.#unmet.delete(need)) this.changed([...this.#unmet.values()]);
  }

  /** Between two rounds, for needs whose wishes have just changed. It throws as they do. */
  async ensureNow(...needs: Need[]): Promise<void> {
    while (this.#running) await this.#running;
    const work = (async () => {
      for (const need of needs) if (!this.#isClosed) await need.ensure();
    })();
    this.#running = work.catch(() => {}).then(() => this.#work()).finally(() =>
      this.#running = undefined
    );
    await work;
  }

  /** Runs one round at a time, and another if anything changed meanwhile. */
  hostChanged(): void {
    this.#isDue = true;
    this.#running ??= this.#work().finally(() => this.#running = undefined);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#isClosed = true;
    await this.#running;
    clearTimeout(this.#retry);
  }

  async #work(): Promise<void> {
    while (this.#isDue && !this.#isClosed) {
      await sleep(SETTLE);
      this.#isDue = false;
      for (const need of this.#needs) if (!this.#isClosed) await this.#try(need);
    }
  }

  async #try(need: Need): Promise<void> {
    const before = this.#unmet.get(need);
    try {
      await need.ensure();
      this.#unmet.delete(need);
    } catch (error) {
      const { message: text, remedy } = error instanceof Failure ? error : new Failure(
        `The ${need.check} cannot be set up: ${reasonOf(error)}`,
        "It is tried again.",
      );
      this.#unmet.set(need, { check: need.check, text, remedy });
      if (text !== before?.text) this.log(`warning: ${text}. ${remedy}`);
      clearTimeout(this.#retry);
      this.#retry = setTimeout(() => this.hostChanged(), RETRY);
    }
    if (this.#unmet.get(need)?.text !== before?.text) this.changed([...this.#unmet.values()]);
  }
}
