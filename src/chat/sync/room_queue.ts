// Which of the room's letters a session offers, and in what order. As a rule those are the few after
// the peer's cursor. The rooms are compared whole if there are many, or if the cursor seems wrong.
import { digestWith } from "../store/digest.ts";
import type { RoomLog, RoomState } from "../store/room_log.ts";
import type { PeerLink } from "./peer_link.ts";
import { possiblyLacking } from "./reconciliation.ts";
import { BATCH } from "./wire.ts";

/** So many ids cost about as much as a comparison. */
const FEW = 64;

export interface RoomOptions {
  /** The session is there because the peer's card or hello has shown another room. */
  readonly isComparing: boolean;
  /** The exclusive or of both digests after the last whole comparison: what neither side can mend. */
  readonly settled?: string;
}

export class RoomQueue {
  /** For the next session's `settled`, if this one has compared whole. */
  difference: string | undefined;
  /** Up to where the log has been queued. */
  #position: number;
  #ids: string[] | undefined;
  #refusedAt = Infinity;
  /** Those that the peer has been seen to lack, of the letters that `difference` counts. */
  readonly #lacked = new Set<string>();

  /** `ours` is the state that the hello gave. */
  constructor(
    private readonly room: RoomLog,
    private readonly link: Pick<PeerLink, "key" | "hello" | "compare">,
    private readonly ours: RoomState,
    private readonly options: RoomOptions,
  ) {
    this.#position = ours.count;
  }

  get isRefused(): boolean {
    return this.#refusedAt < Infinity;
  }

  /** The peer's cursor, once the queue is empty and its files have gone. */
  get cursor(): number {
    return Math.min(this.#position, this.#refusedAt - 1);
  }

  /** What has come since the session began goes ahead of the rest. */
  async take(only?: "urgent"): Promise<string[]> {
    const { room } = this;
    this.#ids ??= await this.#backlog();
    this.#ids.unshift(...room.after(this.#position).map(({ id }) => id));
    this.#position = room.state.count;
    if (!only || this.#ids.length === 0) return this.#ids.splice(0, BATCH);
    const urgent = new Set(room.urgent);
    const taken = new Set(this.#ids.filter((id) => urgent.has(id)).slice(0, BATCH));
    if (taken.size > 0) this.#ids = this.#ids.filter((id) => !taken.has(id));
    return [...taken];
  }

  record(id: string, status: "lacks" | "held" | "refused"): void {
    const position = this.room.positionOf(id);
    if (position === undefined) return;
    if (status === "refused") this.#refusedAt = Math.min(this.#refusedAt, position);
    if (position > this.ours.count || this.difference === undefined) return;
    if (status === "lacks") this.#lacked.add(id);
    if (status === "held" && this.#lacked.delete(id)) {
      this.difference = digestWith(this.difference, id);
    }
  }

  async #backlog(): Promise<string[]> {
    const { room, link, ours, link: { hello: { room: theirs, compares } }, options } = this;
    if (theirs.digest === ours.digest) return [];
    const loggedAfter = (position: number) =>
      room.after(position).filter((it) => it.position <= ours.count).map(({ id }) => id);
    const cursor = room.cursor(link.key);
    const unsent = loggedAfter(cursor);
    const difference = digestWith(ours.digest, theirs.digest);
    const isExplained = difference === options.settled ||
      (unsent.length <= BATCH &&
        [theirs.digest, digestWith(theirs.digest, options.settled ?? "0")]
          .includes(unsent.reduce(digestWith, ours.digest)));
    // Releases up to 0.2.0 must be offered every id, so only their counts can raise a doubt.
    const isDoubted = !isExplained &&
      (theirs.count < cursor ||
        (options.isComparing && (compares || theirs.count === cursor && cursor === ours.count)));
    if (!isDoubted && !(compares && unsent.length > FEW)) return unsent;
    this.difference = difference;
    if (!compares) return loggedAfter(0);
    const givable = new Set(loggedAfter(0));
    const lacking = await possiblyLacking(room.sorted, (ranges) => link.compare(ranges));
    return newestFirst(lacking.map(({ id }) => id).filter((id) => givable.has(id)));
  }
}

/** By batches, each of which stays in order. */
function newestFirst(ids: string[]): string[] {
  const sorted: string[] = [];
  while (ids.length > 0) sorted.push(...ids.splice(-BATCH));
  return sorted;
}
