// The asking side of the wire: a hello, and then requests that bear the peer's ticket.
import type { z } from "zod";
import type { Environment } from "../../base/environment.ts";
import type { SignedVisit } from "../../directory/visit.ts";
import type { LetterStatus } from "../model/receipt.ts";
import type { Endpoint, Exchanges, RequestOptions } from "../transport/exchanges.ts";
import type { Range, Verdict } from "./reconciliation.ts";
import {
  BATCH,
  decode,
  encode,
  type HelloAnswer,
  helloAnswer,
  letterStatuses,
  type Request,
  verdicts,
  visitsAnswer,
} from "./wire.ts";

export class Unreachable extends Error {}

type Unticketed<T> = T extends { ticket: string } ? Omit<T, "ticket"> : never;

export class PeerLink {
  /** Since when an answer has been awaited with no sign of the peer. */
  silentSince: number;
  #hello: HelloAnswer | undefined;

  constructor(
    private readonly env: Environment,
    private readonly exchanges: Pick<Exchanges, "request">,
    readonly key: string,
    private readonly endpoint: Endpoint,
  ) {
    this.silentSince = env.now;
  }

  get hasAnswered(): boolean {
    return this.#hello !== undefined;
  }

  /** The answer to `greet`. */
  get hello(): HelloAnswer {
    return this.#hello!;
  }

  async greet(hello: Omit<Request & { type: "hello" }, "type">): Promise<void> {
    const answer = await this.#request({ type: "hello", ...hello }, helloAnswer);
    // Another node may have taken the address since it was learnt.
    if (answer.key !== this.key) throw new Unreachable();
    this.#hello = answer;
  }

  /** The answer is empty if the peer could not write to its disk. */
  statuses(
    request: Unticketed<Request>,
    bytes?: Uint8Array,
    options?: RequestOptions,
  ): Promise<LetterStatus[]> {
    return this.#request({ ...request, ticket: this.hello.ticket }, letterStatuses, bytes, options);
  }

  async compare(ranges: Range[]): Promise<Verdict[]> {
    const all: Verdict[] = [];
    for (let at = 0; at < ranges.length; at += BATCH) {
      const some = ranges.slice(at, at + BATCH);
      const answer = await this.#request(
        { type: "compare", ticket: this.hello.ticket, ranges: some },
        verdicts,
      );
      all.push(...some.map((_, index) => answer[index] ?? "differs"));
    }
    return all;
  }

  visits(): Promise<SignedVisit[]> {
    return this.#request({ type: "visits", ticket: this.hello.ticket }, visitsAnswer);
  }

  async #request<T>(
    request: Request,
    schema: z.ZodType<T>,
    bytes?: Uint8Array,
    options?: RequestOptions,
  ): Promise<T> {
    const heard = () => this.silentSince = this.env.now;
    heard();
    const payload = await this.exchanges.request(this.endpoint, encode(request, bytes), {
      ...options,
      heard,
    });
    const answer = payload && decode(schema, payload);
    if (!answer) throw new Unreachable();
    this.silentSince = Infinity;
    return answer.value;
  }
}
