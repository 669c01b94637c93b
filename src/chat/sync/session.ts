// One sync session, which pushes to a peer whatever it lacks. Urgent letters go first, then direct
// ones, then the room's, and then a chunk at a time, so that no text waits behind a file.
import { CHUNK_SIZE, type ForwardedLetter, MAX_LETTER } from "../model/letter.ts";
import type { LetterStatus } from "../model/receipt.ts";
import type { ChatStore } from "../store/chat_store.ts";
import { LARGE, type Pending } from "../store/spool.ts";
import type { RequestOptions } from "../transport/exchanges.ts";
import type { ChunkQueue } from "./chunk_queue.ts";
import { type Choice, Distance } from "./chunk_sharing.ts";
import { FileQueue } from "./file_queue.ts";
import { type PeerLink, Unreachable } from "./peer_link.ts";
import { type RoomOptions, RoomQueue } from "./room_queue.ts";
import { BATCH } from "./wire.ts";

/** Characters of letters in one request, beyond the first letter. Escaping can double them. */
const MAX_BATCH_TEXT = MAX_LETTER / 2;
/** Chunks between reports of progress. */
const PROGRESS_STEP = 4;

/** "refused" means that the peer refused a letter to itself or the room, not one to carry. */
export type Outcome = "done" | "refused" | "unreachable";

export interface SessionOptions extends RoomOptions {
  readonly invites: boolean;
  /** Whether a letter for someone else should be left with carriers. */
  isStranded(letter: Pending): boolean;
  /** Whether this peer is one of the few that are to carry a large letter. */
  isCarrierOf(id: string): boolean;
  readonly hops: number;
  readonly chunks: ChunkQueue;
}

type Answer = readonly [id: string, status: LetterStatus];
type AboutLetters =
  | { type: "offer"; ids: string[] }
  | { type: "give"; letters: ForwardedLetter[] }
  | { type: "chunk"; id: string; index: number };

export class SyncSession {
  readonly offered = new Set<string>();
  readonly #files = new FileQueue();
  readonly #distance: Distance;
  #room!: RoomQueue;
  #isRefused = false;
  #hasAskedForReceipts = false;

  constructor(
    private readonly store: ChatStore,
    readonly link: PeerLink,
    private readonly options: SessionOptions,
  ) {
    this.#distance = new Distance(options.hops);
  }

  /** For the next session's options, after the outcome "done". */
  get settled(): string | undefined {
    return this.#room.difference ?? this.options.settled;
  }

  async run(): Promise<Outcome> {
    const { store: { host, room, guests }, link, options } = this;
    try {
      const ours = room.state;
      await link.greet({
        key: host.keys.publicKey,
        room: ours,
        invites: options.invites,
        guests: guests.digest,
      });
      this.#room = new RoomQueue(room, link, ours, options);
      while (
        await this.#sendDirect("urgent") || await this.#sendRoom("urgent") ||
        await this.#sendDirect() || await this.#sendRoom() || await this.#sendReceipts() ||
        await this.#askForReceipts() || await this.#sendChunk()
      );
      this.store.recordRoomCursor(link.key, this.#room.cursor);
      return this.#isRefused || this.#room.isRefused ? "refused" : "done";
    } catch (error) {
      if (error instanceof Unreachable) return "unreachable";
      throw error;
    }
  }

  /** A router that does not know a kind of receipt fetches it itself, as from any carrier, or never. */
  async #sendReceipts(): Promise<boolean> {
    const { store, link, link: { hello } } = this;
    const author = store.guestReceipts.authors.find((it) => store.guests.nodeOf(it) === link.key);
    if (!author || this.#isRefused) return false;
    const owed = store.guestReceipts.for(author, BATCH);
    const receipts = owed.filter(({ kind }) =>
      kind === "declined" ? hello.knowsDeclined : hello.knowsGuests
    );
    const isTaken = receipts.length === 0 ||
      (await link.statuses({ type: "receipts", receipts }))[0]?.is === "held";
    if (isTaken) store.receipts.drop(author, owed);
    else this.#isRefused = true;
    return true;
  }

  /** For this node's letters to the room that the peer has had from others. */
  async #askForReceipts(): Promise<boolean> {
    if (this.#hasAskedForReceipts) return false;
    this.#hasAskedForReceipts = true;
    const { room, guests } = this.store;
    const ids = room.unconfirmed(guests.locals, this.link.key).map(({ id }) => id)
      .filter((id) => !this.offered.has(id));
    for (let at = 0; at < ids.length; at += BATCH) {
      await this.#sendLetters(ids.slice(at, at + BATCH));
    }
    return ids.length > 0;
  }

  /**
   * Letters are also offered to a peer that is not their recipient, as it may hold their receipts.
   */
  async #sendDirect(only?: "urgent"): Promise<boolean> {
    const { store, link, options: { isStranded, isCarrierOf } } = this;
    const isForPeer = (recipient: string) => store.guests.nodeOf(recipient) === link.key;
    const letters = store.pending.filter((it) =>
      (!only || it.isUrgent) && !this.offered.has(it.id) &&
      (isForPeer(it.recipient) || it.life === 0 || isStranded(it))
    ).slice(0, BATCH);
    if (letters.length === 0) return false;
    const maySend = new Set(
      letters.filter(({ id, recipient, life, weight }) =>
        isForPeer(recipient) ||
        (life > 0 && link.hello.carries && (weight <= LARGE || isCarrierOf(id)))
      ).map(({ id }) => id),
    );
    await this.#sendLetters(letters.map(({ id }) => id), (id) => maySend.has(id));
    return true;
  }

  async #sendRoom(only?: "urgent"): Promise<boolean> {
    const ids = await this.#room.take(only);
    if (ids.length > 0) await this.#sendLetters(ids);
    return ids.length > 0;
  }

  async #sendLetters(ids: string[], maySend = (_id: string) => true): Promise<void> {
    for (const id of ids) this.offered.add(id);
    const answers = await this.#ask(ids, { type: "offer", ids });
    const lacks = ([, { is }]: Answer) => is === "wanted" || is === "partial";
    for (const [id] of answers.filter(lacks)) this.#room.record(id, "lacks");
    this.#record(answers.filter((it) => it[1].is !== "wanted" && (!lacks(it) || maySend(it[0]))));
    const wanted = answers.filter(([id, { is }]) => is === "wanted" && maySend(id)).map(([id]) =>
      id
    );
    while (wanted.length > 0) {
      const batch = this.store.handOver(wanted.splice(0, this.#countThatFit(wanted)));
      if (batch.size === 0) continue;
      this.#record(
        await this.#ask([...batch.keys()], { type: "give", letters: [...batch.values()] }),
      );
    }
  }

  /** How many of these letters one request holds. */
  #countThatFit(ids: string[]): number {
    let size = 0;
    const count = ids.findIndex((id) =>
      (size += this.store.spool.get(id)?.text.length ?? 0) > MAX_BATCH_TEXT
    );
    return count < 0 ? ids.length : Math.max(1, count);
  }

  async #sendChunk(): Promise<boolean> {
    const file = this.#files.first;
    if (!file) return false;
    const { store, link: { key: peer, hello }, options: { chunks } } = this;
    const [{ id, next, sent }, { hops, mayOverhear }] = [file, this.#distance];
    const mayShare = mayOverhear && hello.overhears && store.spool.get(id)?.role === "room";
    const listener = mayShare ? { peer, id, isNeighbor: hops === 1, next, sent } : undefined;
    if (listener) chunks.sharing.listen(listener);
    const endTurn = await chunks.turn({ peer, hops, id });
    if (!endTurn) return true;
    const { index, shared }: Choice = listener ? chunks.sharing.choose(listener) : { index: next };
    const bytes = store.spool.get(id) && store.spool.chunk(id, index);
    if (!bytes || sent.has(index)) {
      endTurn();
      // Without the bytes, it has been delivered or given up meanwhile.
      if (bytes) this.#record([[id, { is: "refused" }]]);
      else this.#files.remove(id);
      return true;
    }
    sent.add(index);
    const isWhole = bytes.length >= CHUNK_SIZE && shared?.sharing !== "repair";
    this.#record(
      await this.#ask([id], { type: "chunk", id, index }, bytes, {
        shared,
        isOfFile: true,
        sent: (resentShare) => {
          if (shared?.sharing === "repair") this.#distance.repaired(1 + resentShare);
          endTurn(isWhole ? { resentShare, isMulticast: !!shared } : undefined);
        },
      }),
    );
    if (sent.size % PROGRESS_STEP === 0 && store.messages.get(id)?.isOwn) {
      store.recordProgress(id, sent.size * CHUNK_SIZE);
    }
    return true;
  }

  /** Whether this node wrote it, or one of its guests did. */
  #isOwn(id: string): boolean {
    return this.store.guests.isLocal(this.store.spool.get(id)?.author ?? "");
  }

  async #ask(
    ids: string[],
    request: AboutLetters,
    bytes?: Uint8Array,
    options?: RequestOptions,
  ): Promise<Answer[]> {
    const wantsReceipts = ids.some((id) => this.#isOwn(id)) || undefined;
    const statuses = await this.link.statuses({ ...request, wantsReceipts }, bytes, options);
    return ids.map((id, index) => [id, statuses[index] ?? { is: "refused" }]);
  }

  #record(answers: Answer[]): void {
    const { store, store: { spool, guests }, link: { key, hello } } = this;
    const held = answers.flatMap(([id, status]) =>
      status.is === "held" && (status.receipt || !hello.signs) && this.#isOwn(id)
        ? { id, ...status }
        : []
    );
    store.receipts.recordStatuses(answers);
    store.receipts.recordHolder(key, held);
    for (const [id, status] of answers) {
      if (status.is === "partial") {
        this.#files.wanted(id, status.chunk, () => {
          const letter = spool.get(id);
          return letter?.text
            ? { ...letter, isUrgent: !!JSON.parse(letter.text).isUrgent }
            : undefined;
        });
        if (status.isBusy) this.options.chunks.pacer.receiverIsBusy();
        continue;
      }
      this.#files.remove(id);
      this.#room.record(id, status.is === "held" ? "held" : "refused");
      const recipient = spool.get(id)?.recipient;
      if (!recipient || guests.nodeOf(recipient) !== key) continue;
      if (status.is === "held" && recipient !== key) guests.held(id, key);
      else this.#isRefused = true;
    }
  }
}
