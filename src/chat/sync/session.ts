// One sync session, which pushes to a peer whatever it lacks. Urgent letters go first, then direct
// ones, then the room's, and then a chunk at a time, so that no text waits behind a file.
import type { z } from "zod";
import { realTime } from "../../base/real_time.ts";
import type { SignedVisit } from "../../directory/visit.ts";
import type { ChatStore } from "../store/chat_store.ts";
import { LARGE, type Pending } from "../store/spool.ts";
import type { ChunkQueue } from "./chunk_queue.ts";
import { type Choice, Distance } from "./chunk_sharing.ts";
import {
  CHUNK_SIZE,
  type ForwardedLetter,
  type LetterStatus,
  MAX_LETTER,
} from "../store/letter.ts";
import type { Endpoint, Exchanges, RequestOptions } from "../transport/exchanges.ts";
import {
  BATCH,
  decode,
  encode,
  type HelloAnswer,
  helloAnswer,
  letterStatuses,
  type Request,
  visitsAnswer,
} from "./wire.ts";

/** Characters of letters in one request, beyond the first letter. Escaping can double them. */
const MAX_BATCH_TEXT = MAX_LETTER / 2;
/** Chunks between reports of progress. */
const PROGRESS_STEP = 4;

/** "refused" means that the peer refused a letter to itself or the room, not one to carry. */
export type Outcome = "done" | "refused" | "unreachable";

export interface SessionOptions {
  readonly key: string;
  readonly endpoint: Endpoint;
  readonly invites: boolean;
  /** Whether a letter for someone else should be left with carriers. */
  isStranded(letter: Pending): boolean;
  /** Whether this peer is one of the few that are to carry a large letter. */
  isCarrierOf(id: string): boolean;
  readonly hops: number;
  readonly chunks: ChunkQueue;
}

class Unreachable extends Error {}

export class SyncSession {
  /** Since when an answer has been awaited with no sign of the peer. */
  silentSince = realTime.now;
  readonly offered = new Set<string>();
  #peerHello!: HelloAnswer;
  readonly #distance: Distance;
  #position = 0;
  #isRefused = false;
  /** Where in the room's log the first letter is that the peer has refused. */
  #refusedAt = Infinity;
  #hasAskedForReceipts = false;
  /** For each file, the chunk that the peer wants next, and those that were sent to it. */
  readonly #files = new Map<string, { next: number; sent: Set<number> }>();

  constructor(
    private readonly store: ChatStore,
    private readonly exchanges: Pick<Exchanges, "request">,
    private readonly options: SessionOptions,
  ) {
    this.#distance = new Distance(options.hops);
  }

  async run(): Promise<Outcome> {
    try {
      if (!await this.#greet()) return "unreachable";
      this.#position = this.store.room.resumeAt(this.options.key, this.#peerHello.room);
      while (
        await this.#sendUrgent() || await this.#sendReceipts() || await this.#sendDirect() ||
        await this.#sendRoom() ||
        await this.#askForReceipts() || await this.#sendChunk()
      );
      return this.#isRefused || this.#refusedAt < Infinity ? "refused" : "done";
    } catch (error) {
      if (error instanceof Unreachable) return "unreachable";
      throw error;
    }
  }

  /** The visits of the peer's guests, in place of a whole session. Undefined if it does not answer. */
  async askForVisits(): Promise<SignedVisit[] | undefined> {
    try {
      if (!await this.#greet()) return undefined;
      return await this.#request({ type: "visits", ticket: this.#peerHello.ticket }, visitsAnswer);
    } catch (error) {
      if (error instanceof Unreachable) return undefined;
      throw error;
    }
  }

  /** False if another node has taken the address since it was learnt. */
  async #greet(): Promise<boolean> {
    const { store: { host, room }, options: { key, invites } } = this;
    const hello = { type: "hello" as const, key: host.keys.publicKey, room: room.state, invites };
    this.#peerHello = await this.#request(hello, helloAnswer);
    return this.#peerHello.key === key;
  }

  /** A router that knows no guests fetches a direct letter's receipt itself, as from any carrier. */
  async #sendReceipts(): Promise<boolean> {
    const { store, options: { key } } = this;
    const author = store.guestReceipts.authors.find((it) => store.guests.nodeOf(it) === key);
    if (!author || this.#isRefused) return false;
    const [receipts, { ticket, knowsGuests }] = [
      store.guestReceipts.for(author, BATCH),
      this.#peerHello,
    ];
    const isTaken = !knowsGuests ||
      (await this.#request({ type: "receipts", ticket, receipts }, letterStatuses)).length > 0;
    if (isTaken) store.dropReceipts(author, receipts);
    else this.#isRefused = true;
    return true;
  }

  async #sendUrgent(): Promise<boolean> {
    const ids = this.store.room.urgentAfter(this.#position).filter((id) => !this.offered.has(id))
      .slice(0, BATCH);
    if (ids.length > 0) await this.#sendLetters(ids, () => true);
    return ids.length > 0;
  }

  /** For this node's letters to the room that the peer has had from others. */
  async #askForReceipts(): Promise<boolean> {
    if (this.#hasAskedForReceipts) return false;
    this.#hasAskedForReceipts = true;
    const { room, guests } = this.store;
    const ids = room.unconfirmed(guests.locals, this.options.key).filter((id) =>
      !this.offered.has(id)
    ).slice(-BATCH);
    if (ids.length > 0) await this.#sendLetters(ids, () => true);
    return ids.length > 0;
  }

  /**
   * Letters are also offered to a peer that is not their recipient, as it may hold their receipts.
   */
  async #sendDirect(): Promise<boolean> {
    const { store, options: { key, isStranded, isCarrierOf } } = this;
    const isForPeer = (recipient: string) => store.guests.nodeOf(recipient) === key;
    const letters = store.pending.filter((it) =>
      !this.offered.has(it.id) && (isForPeer(it.recipient) || it.life === 0 || isStranded(it))
    ).slice(0, BATCH);
    if (letters.length === 0) return false;
    const maySend = new Set(
      letters.filter(({ id, recipient, life, weight }) =>
        isForPeer(recipient) ||
        (life > 0 && this.#peerHello.carries && (weight <= LARGE || isCarrierOf(id)))
      ).map(({ id }) => id),
    );
    await this.#sendLetters(letters.map(({ id }) => id), (id) => maySend.has(id));
    return true;
  }

  async #sendRoom(): Promise<boolean> {
    const { store, options: { key } } = this;
    if (this.#files.size === 0) {
      store.recordRoomCursor(key, Math.min(this.#position, this.#refusedAt - 1));
    }
    const ids = store.room.after(this.#position, BATCH);
    if (ids.length === 0) return false;
    await this.#sendLetters(ids, () => true);
    this.#position += ids.length;
    return true;
  }

  async #sendLetters(ids: string[], maySend: (id: string) => boolean): Promise<void> {
    const asking = this.#asking(ids);
    for (const id of ids) this.offered.add(id);
    const offered = await this.#requestStatuses(ids, { type: "offer", ...asking, ids });
    this.#recordStatuses(
      offered.filter(([id, { is }]) => is !== "wanted" && (is !== "partial" || maySend(id))),
    );
    const wanted = offered.filter(([id, { is }]) => is === "wanted" && maySend(id)).map(([id]) =>
      id
    );
    while (wanted.length > 0) {
      const batch = this.#takeBatch(wanted);
      const give = { type: "give" as const, ...asking, letters: [...batch.values()] };
      this.#recordStatuses(await this.#requestStatuses([...batch.keys()], give));
    }
  }

  /** Takes from `ids` as many as one request holds. */
  #takeBatch(ids: string[]): Map<string, ForwardedLetter> {
    const batch = new Map<string, ForwardedLetter>();
    for (let size = 0; ids.length > 0; ids.shift()) {
      // Its receipt may have come meanwhile, from another peer.
      const { text, signature = "", life } = this.store.spool.get(ids[0]) ?? {};
      if (text === undefined) continue;
      if ((size += text.length) > MAX_BATCH_TEXT && batch.size > 0) break;
      batch.set(ids[0], { text, signature, life: Math.max(0, life ?? 0) });
    }
    return batch;
  }

  async #sendChunk(): Promise<boolean> {
    const [[id, file] = []] = this.#files;
    if (!id || !file) return false;
    const { store, options: { key: peer, chunks } } = this;
    const [{ sent }, { hops, mayOverhear }] = [file, this.#distance];
    const mayShare = mayOverhear && this.#peerHello.overhears &&
      store.spool.get(id)?.role === "room";
    const listener = mayShare ? { peer, id, isNeighbor: hops === 1, ...file } : undefined;
    if (listener) chunks.sharing.listen(listener);
    const endTurn = await chunks.turn({ peer, hops, id });
    if (!endTurn) return true;
    const { index, shared }: Choice = listener
      ? chunks.sharing.choose(listener)
      : { index: file.next };
    const bytes = store.spool.get(id) && store.spool.chunk(id, index);
    if (!bytes || sent.has(index)) {
      endTurn();
      // Without the bytes, it has been delivered or given up meanwhile.
      if (bytes) this.#recordStatuses([[id, { is: "refused" }]]);
      else this.#files.delete(id);
      return true;
    }
    sent.add(index);
    const request = { type: "chunk" as const, ...this.#asking([id]), id, index };
    const isWhole = bytes.length >= CHUNK_SIZE && shared?.sharing !== "repair";
    this.#recordStatuses(
      await this.#requestStatuses([id], request, bytes, {
        shared,
        isOfFile: true,
        sent: (resentShare) => {
          if (shared?.sharing === "repair") this.#distance.repaired(1 + resentShare);
          endTurn(isWhole ? { resentShare, isMulticast: !!shared } : undefined);
        },
      }),
    );
    if (sent.size % PROGRESS_STEP === 0 && store.history.get(id)?.isOwn) {
      store.recordProgress(id, sent.size * CHUNK_SIZE);
    }
    return true;
  }

  /** Whether this node wrote it, or one of its guests did. */
  #isOwn(id: string): boolean {
    return this.store.guests.isLocal(this.store.spool.get(id)?.author ?? "");
  }

  #asking(ids: string[]): { ticket: string; wantsReceipts?: true } {
    return {
      ticket: this.#peerHello.ticket,
      wantsReceipts: ids.some((id) => this.#isOwn(id)) || undefined,
    };
  }

  #recordStatuses(answers: (readonly [string, LetterStatus])[]): void {
    const { store, options: { key } } = this;
    store.recordStatuses(answers.filter(([, { is }]) => is === "held" || is === "delivered"));
    store.recordHolder(
      key,
      answers.flatMap(([id, status]) =>
        status.is === "held" && (status.receipt || !this.#peerHello.signs) && this.#isOwn(id)
          ? { id, ...status }
          : []
      ),
    );
    for (const [id, status] of answers) {
      const { sent = new Set<number>() } = this.#files.get(id) ?? {};
      // Moves the file to the end of the queue, so that a small one need not wait for a large one.
      this.#files.delete(id);
      if (status.is === "partial") {
        this.#files.set(id, { next: status.chunk, sent });
        if (status.isBusy) this.options.chunks.peerIsBusy();
        continue;
      }
      const { role, recipient } = store.spool.get(id) ?? {};
      if (role === "room" && status.is !== "held") {
        this.#refusedAt = Math.min(this.#refusedAt, store.room.positionOf(id)!);
      }
      if (!recipient || store.guests.nodeOf(recipient) !== key) continue;
      if (status.is === "held" && recipient !== key) store.guests.held(id, key);
      else this.#isRefused = true;
    }
  }

  async #requestStatuses(
    ids: string[],
    request: Request,
    bytes?: Uint8Array,
    options?: RequestOptions,
  ): Promise<[string, LetterStatus][]> {
    const answers = await this.#request(request, letterStatuses, bytes, options);
    return ids.map((id, index) => [id, answers[index] ?? { is: "refused" }]);
  }

  async #request<T>(
    request: Request,
    schema: z.ZodType<T>,
    bytes?: Uint8Array,
    options?: RequestOptions,
  ): Promise<T> {
    const heard = () => this.silentSince = realTime.now;
    heard();
    const payload = await this.exchanges.request(this.options.endpoint, encode(request, bytes), {
      ...options,
      heard,
    });
    const answer = payload && decode(schema, payload);
    if (!answer) throw new Unreachable();
    this.silentSince = Infinity;
    return answer.value;
  }
}
