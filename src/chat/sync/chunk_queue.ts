// Lets one chunk of a file onto the air at a time, for all sessions together, since they share it.
import type { Cancellable, Environment } from "../../base/environment.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";
import { ChunkSharing } from "./chunk_sharing.ts";
import { Pacer, type Sent } from "./pacer.ts";

// Milliseconds.
/** A peer that has gone, or is very slow, holds up the others for no longer. */
const LONGEST_TURN = 500;
/** For how long a peer's wish for a file keeps farther ones waiting. They may get it from that one. */
const NEARER_TIME = 1_000;
const RETRY = 100;

export interface Wish {
  readonly peer: string;
  readonly hops: number;
  readonly id: string;
}

export type EndTurn = (sent?: Sent) => void;

export class ChunkQueue {
  readonly sharing: ChunkSharing;
  readonly pacer: Pacer;
  readonly #waiting = new Map<Wish, (end: EndTurn | undefined) => void>();
  readonly #nearest: ExpiringMap<string, number>;
  /** The wish whose turn it is. */
  #current: Wish | undefined;
  #timer: Cancellable | undefined;

  constructor(private readonly env: Environment) {
    this.sharing = new ChunkSharing(env);
    this.pacer = new Pacer(env);
    this.#nearest = new ExpiringMap(env, NEARER_TIME, 256);
  }

  /** Undefined if the wait was cut short by `wake`. */
  turn(wish: Wish): Promise<EndTurn | undefined> {
    return new Promise((resolve) => {
      this.#waiting.set(wish, resolve);
      if (!this.#current) this.#next();
    });
  }

  /** There may be a text to send first. */
  wake(): void {
    for (const resolve of this.#waiting.values()) resolve(undefined);
    this.#waiting.clear();
  }

  [Symbol.dispose](): void {
    this.#timer?.cancel();
    this.#waiting.clear();
  }

  #next(): void {
    this.#timer?.cancel();
    const wishes = [...this.#waiting.keys()];
    for (const { id, hops } of wishes) {
      if (hops <= (this.#nearest.get(id) ?? hops)) this.#nearest.set(id, hops);
    }
    // Repairs are short, and what was overheard is not kept for long.
    const { rest } = this.pacer;
    const wish = this.#current = wishes.find((it) => this.sharing.owesRepair(it)) ??
      wishes.find(({ id, hops }) => rest === 0 && hops === this.#nearest.get(id));
    if (wishes.length === 0) return;
    this.#timer = this.env.after(wish ? LONGEST_TURN : rest || RETRY, () => this.#next());
    if (!wish) return;
    const startedAt = this.env.now;
    this.#waiting.get(wish)!((sent) => {
      const time = this.env.now - startedAt;
      if (sent) this.pacer.sent(sent, wish.hops, time);
      if (sent && wish.hops === 1) this.sharing.timed(time, sent.isMulticast);
      if (this.#current === wish) this.#next();
    });
    this.#waiting.delete(wish);
  }
}
