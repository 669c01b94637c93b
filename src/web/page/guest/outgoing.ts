// Hands a guest's own letters to one laptop: the urgent ones first, and no text behind a file. A guest
// keeps each letter until there is a receipt, and offers it again at every laptop that it meets.
import type { Environment } from "../../../base/environment.ts";
import { compareKeys } from "../../../chat/model/order.ts";
import { finalReceiptIn, isReceipt, type LetterStatus } from "../../../chat/model/receipt.ts";
import { confirmed } from "../../../chat/model/states.ts";
import { MAX_IDS } from "../../../guests/protocol.ts";
import { type Host, Refused } from "./host.ts";
import type { Entry, Store } from "./store.ts";
import type { Transfers } from "./transfers.ts";

/** Of its own letters to the room, for how many it asks who has them. */
const LATEST_IN_ROOM = 30;
/** Milliseconds until a refused letter is offered again, by the status. A file that is too large is not. */
const RETRY: Record<number, number> = { 413: Infinity, 429: 3_000 };
const USUAL_RETRY = 30_000;

const isUrgent = ({ content }: Entry) => +!!(content.isUrgent || content.acknowledges);

export class Outgoing {
  readonly refusals = new Map<string, Refused>();
  /** Those that the laptop has been given, or has refused lately. */
  readonly #offered = new Set<string>();
  /** The files of which the laptop wants more. */
  readonly #partial = new Map<string, LetterStatus>();
  #isUploading = false;
  #pausedUntil = -Infinity;

  /** `askAgain` ends the wait for mail, with the error that is to end the round, if any. */
  constructor(
    private readonly env: Environment,
    private readonly host: Pick<Host, "post">,
    private readonly store: Store,
    private readonly transfers: Transfers,
    private readonly askAgain: (error?: unknown) => void,
  ) {}

  /** The letters whose fate is still open. */
  get open(): Entry[] {
    const own = this.store.entries.all.filter((it) =>
      it.isOwn && it.letter.text !== "" && it.state !== "delivered" && !it.isDeclined
    ).sort(compareKeys);
    const inRoom = own.filter(({ to }) => !to).slice(-LATEST_IN_ROOM);
    const open = own.filter((it) => it.to || it.state === "queued" || inRoom.includes(it));
    const queuedLast = (a: Entry, b: Entry) => +(a.state === "queued") - +(b.state === "queued");
    return open.sort(queuedLast).slice(-MAX_IDS);
  }

  /** Files that were deleted on their way, of which the laptop may have a part. */
  get cancelled(): string[] {
    return this.store.entries.all
      .filter((it) => it.isOwn && it.fileLoss && it.hasLeft && it.state === "queued")
      .slice(-MAX_IDS).map(({ id }) => id);
  }

  retry(id: string): void {
    this.#offered.delete(id);
    this.askAgain();
  }

  /** Gives what no laptop has yet, and what this one has said that it lacks. */
  async giveAll(lacking: Set<string>): Promise<void> {
    while (this.env.now >= this.#pausedUntil) {
      const [next] = this.open
        .filter(({ id, state }) =>
          !this.#offered.has(id) && (state === "queued" || lacking.has(id))
        )
        .sort((a, b) => isUrgent(b) - isUrgent(a) || compareKeys(a, b));
      if (!next) return;
      await this.#give(next);
    }
  }

  /** Returns whether the letter is to be given again. */
  async learn(id: string, status: LetterStatus, holders: string[] = []): Promise<boolean> {
    const { to } = this.store.entries.get(id)!;
    const receipt = finalReceiptIn(status);
    const isFinal = receipt && to && isReceipt(to.key, id, receipt);
    // In the room, a laptop also holds a letter whose file it has given up.
    const kind = isFinal ? receipt.kind : (to ? status.is === "held" : holders[0]) && "holding";
    if (kind) {
      this.refusals.delete(id);
      await this.store.update([id], (it) => {
        const all = [...new Set([...it.holders ?? [], ...holders])];
        return {
          ...confirmed(it, kind),
          ...all.length > (it.holders?.length ?? 0) && { holders: all },
        };
      });
    }
    const isLacking = (status.is === "wanted" || status.is === "partial") &&
      !this.#partial.has(id) && !this.refusals.has(id);
    if (isLacking) this.#offered.delete(id);
    return isLacking || this.refusals.has(id);
  }

  async #give({ id, hasLeft }: Entry): Promise<void> {
    const { store } = this;
    this.#offered.add(id);
    await store.update([id], (it) => it.letter.text ? { hasLeft: true } : {});
    const { letter } = store.entries.get(id)!;
    if (letter.text === "") return;
    try {
      const status = await this.host.post<LetterStatus>("letter", letter);
      if (this.refusals.delete(id)) store.changed();
      if (status.is === "partial") this.#partial.set(id, status);
      await this.learn(id, status);
      this.#uploadAll();
    } catch (error) {
      this.#refused(id, error);
      await store.update([id], () => ({ hasLeft }));
    }
  }

  /** The urgent file first, and otherwise the smallest. */
  get #nextFile(): string | undefined {
    const files = [...this.#partial.keys()].map((id) => this.store.entries.get(id)!);
    return files.filter(({ fileLoss }) => !fileLoss)
      .sort((a, b) => isUrgent(b) - isUrgent(a) || a.size - b.size)[0]?.id;
  }

  async #uploadAll(): Promise<void> {
    if (this.#isUploading) return;
    this.#isUploading = true;
    try {
      for (let id; (id = this.#nextFile);) await this.#upload(id);
    } catch (error) {
      this.askAgain(error);
    } finally {
      this.#isUploading = false;
    }
  }

  async #upload(id: string): Promise<void> {
    try {
      const mayGoOn = () => this.#nextFile === id;
      const status = await this.transfers.upload(id, this.#partial.get(id)!, mayGoOn);
      if (status.is === "partial") return void this.#partial.set(id, status);
      await this.learn(id, status);
      this.#partial.delete(id);
    } catch (error) {
      this.#partial.delete(id);
      this.#refused(id, error);
    }
  }

  /** Throws any error that is not about this letter. */
  #refused(id: string, error: unknown): void {
    if (!(error instanceof Refused) || error.status === 401) throw error;
    const delay = RETRY[error.status] ?? USUAL_RETRY;
    // The rate holds for every letter, and they are to stay in order.
    if (error.status === 429) this.#pausedUntil = this.env.now + delay;
    if (delay < Infinity) {
      this.env.after(delay, () => {
        this.#pausedUntil = -Infinity;
        this.retry(id);
      });
    }
    this.refusals.set(id, error);
    this.store.changed();
  }
}
