// A guest's stay at one laptop. To the mesh a guest is a node whose only peer is that laptop.
import type { Environment } from "../../../base/environment.ts";
import type { NodeKeys } from "../../../directory/keys.ts";
import type { MailAnswer } from "../../../guests/protocol.ts";
import type { Host } from "./host.ts";
import { Incoming } from "./incoming.ts";
import { Outgoing } from "./outgoing.ts";
import type { Store } from "./store.ts";
import type { Transfers } from "./transfers.ts";

export class Mail {
  readonly outgoing: Outgoing;
  readonly incoming: Incoming;
  #seen: Pick<Partial<MailAnswer>, "seen" | "peopleSeen"> = {};
  #lacking = new Set<string>();
  #round = new AbortController();
  #error: unknown;

  constructor(
    env: Environment,
    private readonly host: Host,
    private readonly store: Store,
    transfers: Transfers,
    self: { keys: NodeKeys; name: string },
  ) {
    const askAgain = (error?: unknown) => this.askAgain(error);
    this.outgoing = new Outgoing(env, host, store, transfers, askAgain);
    this.incoming = new Incoming(env, host, store, transfers, self, askAgain);
  }

  /** One round. It waits until the laptop has news, or this guest has. Files go on beside it. */
  async exchange(): Promise<void> {
    const { host, store, outgoing, incoming } = this;
    if (this.#error) throw this.#error;
    const { signal } = this.#round = new AbortController();
    await outgoing.giveAll(this.#lacking);
    await incoming.sign();

    const laptop = host.greeting!.host.key;
    const [cursor, own] = [store.notes.cursors[laptop], outgoing.open.map(({ id }) => id)];
    const request = { ...this.#seen, cursor, own, cancelled: outgoing.cancelled };
    const answer = await host.post<MailAnswer>("mail", request, signal).catch((error) => {
      if (!signal.aborted) throw error;
    });
    if (!answer) return;

    if (answer.people) await store.note({ people: merged(store.notes.people, answer.people) });
    await incoming.take(answer.room, answer.direct);
    if (answer.cursor !== cursor) {
      await store.note({ cursors: { ...store.notes.cursors, [laptop]: answer.cursor } });
    }
    this.#lacking = new Set();
    for (const id of own.filter((it) => it in answer.statuses)) {
      if (await outgoing.learn(id, answer.statuses[id], answer.holders[id])) this.#lacking.add(id);
    }
    const { seen, peopleSeen, hasMore } = answer;
    this.#seen = hasMore && answer.cursor !== cursor ? { peopleSeen } : { seen, peopleSeen };
  }

  /** There is news of which the request that is waiting knows nothing. An error ends the stay. */
  askAgain(error?: unknown): void {
    this.#error ??= error;
    this.#round.abort();
  }
}

/** Those whom another laptop knew stay, so that they can still be written to. */
function merged<T extends { key: string }>(earlier: T[], now: T[]): T[] {
  const keys = new Set(now.map(({ key }) => key));
  return [...now, ...earlier.filter(({ key }) => !keys.has(key))];
}
