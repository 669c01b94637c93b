// The laptop that this page is at now, which may be another with every request.
import type { Environment } from "../../../base/environment.ts";
import { Failure } from "../../../base/failure.ts";
import { type Greeting, GUEST_API, signedEntry } from "../../../guests/protocol.ts";
import type { Problem } from "../../protocol.ts";
import type { Profile } from "./profile.ts";

/** Milliseconds. A laptop answers even a request for mail sooner. */
const TIMEOUT = 25_000;

/** The laptop has answered, and says no. */
export class Refused extends Failure {
  constructor({ error, remedy }: Problem, readonly status: number) {
    super(error, remedy);
  }
}

const OUT_OF_REACH = new Failure(
  "No laptop is in reach",
  "Join the guests' Wi-Fi again. What you write meanwhile is sent then.",
);

export class Host {
  greeting: Greeting | undefined;
  #token = "";
  #requests = new AbortController();

  constructor(
    private readonly env: Environment,
    private readonly profile: Pick<Profile, "keys" | "visitTo">,
    private readonly fetch: (path: string, init: RequestInit) => Promise<Response>,
  ) {}

  async greet(): Promise<Greeting> {
    return this.greeting = await this.post<Greeting>("hello", {});
  }

  /** Follows `greet`. */
  async enter(mustBeNew = false): Promise<void> {
    const [{ host, challenge }, { keys }] = [this.greeting!, this.profile];
    const entry = {
      visit: this.profile.visitTo(host.key, mustBeNew),
      challenge,
      proof: keys.sign(signedEntry(host.key, challenge)),
    };
    try {
      this.#token = (await this.post<{ token: string }>("enter", entry)).token;
    } catch (error) {
      if (mustBeNew || !(error instanceof Refused) || error.status !== 409) throw error;
      await this.greet();
      await this.enter(true);
    }
  }

  /** Ends what is under way, as after a change of network, when no answer would come. */
  interrupt(): void {
    this.#requests.abort();
    this.#requests = new AbortController();
  }

  async post<T>(path: string, body: object, cancelled?: AbortSignal): Promise<T> {
    const answer = await this.request(
      "POST",
      path,
      body instanceof Uint8Array ? body.slice() : JSON.stringify(body),
      cancelled,
    );
    return JSON.parse(new TextDecoder().decode(answer));
  }

  async request(
    method: string,
    path: string,
    body?: BodyInit,
    cancelled?: AbortSignal,
  ): Promise<Uint8Array> {
    const own = new AbortController();
    const [{ signal }, abort] = [this.#requests, () => own.abort()];
    const timer = this.env.after(TIMEOUT, abort);
    if (cancelled?.aborted) abort();
    for (const it of [signal, cancelled]) it?.addEventListener("abort", abort);
    try {
      const headers = { authorization: `Bearer ${this.#token}` };
      const response = await this.fetch(`${GUEST_API}/${path}`, {
        method,
        headers,
        body,
        signal: own.signal,
      });
      if (!response.ok) throw new Refused(await response.json(), response.status);
      return new Uint8Array(await response.arrayBuffer());
    } catch (error) {
      throw error instanceof Refused ? error : OUT_OF_REACH;
    } finally {
      timer.cancel();
      signal.removeEventListener("abort", abort);
    }
  }
}
