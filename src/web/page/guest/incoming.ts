// Takes the letters that one laptop has for a guest, and signs for what has truly come.
import type { Environment } from "../../../base/environment.ts";
import {
  letterId,
  readContent,
  type SignedLetter,
  verifyLetter,
} from "../../../chat/model/letter.ts";
import { received } from "../../../chat/model/message.ts";
import { admitsClock } from "../../../chat/model/order.ts";
import { type ReceiptKind, signReceipt } from "../../../chat/model/receipt.ts";
import { completed, receiptKindFor } from "../../../chat/model/states.ts";
import type { NodeKeys } from "../../../directory/keys.ts";
import { MAX_IDS, type ReceiptsAnswer } from "../../../guests/protocol.ts";
import { type Host, Refused } from "./host.ts";
import type { Store } from "./store.ts";
import type { Transfers } from "./transfers.ts";

/** Milliseconds until a file that the laptop could not give is asked for again. */
const RETRY = 30_000;

export class Incoming {
  /** The direct letters that the laptop holds for this guest, in its order. */
  #held: string[] = [];
  /** Those of them that have been signed for since it listed them, or whose file it could not give. */
  readonly #signed = new Set<string>();
  readonly #failed = new Set<string>();
  readonly #downloading = new Set<string>();

  constructor(
    private readonly env: Environment,
    private readonly host: Pick<Host, "post">,
    private readonly store: Store,
    private readonly transfers: Transfers,
    private readonly self: { keys: NodeKeys; name: string },
    private readonly askAgain: (error?: unknown) => void,
  ) {}

  isAvailable(id: string): boolean {
    return this.#held.includes(id) && !this.#failed.has(id);
  }

  async take(room: SignedLetter[], direct: SignedLetter[]): Promise<void> {
    const { store, self: { keys, name } } = this;
    const opened = await Promise.all([...direct, ...room].map(async (signed) => {
      const letter = store.entries.get(letterId(signed.text)) ? undefined : verifyLetter(signed);
      const content = letter && await readContent(letter, keys);
      return letter && content ? [{ signed, letter, content }] : [];
    }));
    const before = this.#held.join();
    const held = direct.map(({ text }) => letterId(text));
    await store.change((entries) => {
      for (const { signed, letter, content } of opened.flat()) {
        const message = received(letter, content, { key: keys.publicKey, name });
        if (!admitsClock(entries, message.conversation, message.clock)) continue;
        // A file in the room is fetched when it is looked at. A direct one is, at once.
        const isWhole = letter.size === 0 || !letter.to;
        entries.add(
          {
            ...message,
            ...isWhole && completed(message),
            letter: signed,
            author: { ...message.author, key: letter.from, box: letter.box },
            owesReceipt: !message.isOwn && letter.size === 0,
          },
          this.env.timeOfDay,
        );
      }
    });
    this.#held = held;
    this.#signed.clear();
    if (held.join() !== before) store.changed();
    this.#download();
  }

  /** A direct letter that cannot be read is declined, or it would come for ever. */
  async sign(): Promise<void> {
    const { store: { entries }, self: { keys } } = this;
    const owed = entries.all.filter(({ owesReceipt }) => owesReceipt).map(({ id }) => id);
    const receipts = [...new Set([...this.#held, ...owed])].flatMap((id) => {
      const entry = entries.get(id);
      const kind: ReceiptKind | undefined = entry ? receiptKindFor(entry) : "declined";
      return kind && !this.#signed.has(id)
        ? { id, kind, author: entry?.author.key, signature: signReceipt(keys, id, kind) }
        : [];
    });
    try {
      for (const group of Map.groupBy(receipts, ({ kind }) => kind === "declined").values()) {
        while (group.length > 0) await this.#give(group.splice(0, MAX_IDS));
      }
    } catch (error) {
      // A laptop whose disk is full still has mail to give. The next round tries again.
      if (!(error instanceof Refused) || error.status === 401) throw error;
    }
  }

  async #give(receipts: { id: string; kind: ReceiptKind }[]): Promise<void> {
    const answer = await this.host.post<ReceiptsAnswer>("receipts", receipts).catch((error) => {
      // A laptop of release 0.2.0 does not know this kind.
      if (receipts[0].kind !== "declined" || error.status !== 400) throw error;
    });
    const ids = receipts.map(({ id }) => id);
    for (const id of ids) this.#signed.add(id);
    const taken = ids.filter((id) => !answer?.notYet.includes(id));
    await this.store.update(taken, ({ owesReceipt }) => owesReceipt ? { owesReceipt: false } : {});
  }

  /** The first in the laptop's order. So one that is urgent or small need not wait for the last. */
  #download(): void {
    const id = this.#held.find((it) =>
      this.store.entries.get(it)?.state === "arriving" && !this.#failed.has(it)
    );
    if (!id || this.#downloading.has(id)) return;
    this.#downloading.add(id);
    this.transfers.file(id).catch((error) => {
      if (!(error instanceof Refused) || error.status === 401) throw error;
      this.#failed.add(id);
      this.store.changed();
      this.env.after(RETRY, () => this.#failed.delete(id) && this.askAgain());
    }).finally(() => this.#downloading.delete(id)).then(() => {
      this.askAgain();
      this.#download();
    }, this.askAgain);
  }
}
