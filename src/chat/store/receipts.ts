// Records what others say that they have. A signature must be right, and only one can deliver a letter.
import { finalReceiptIn, isReceipt, type LetterStatus, statusWith } from "../model/receipt.ts";
import { confirmed } from "../model/states.ts";
import type { ChatStore } from "./chat_store.ts";
import type { SignedReceipt } from "./guest_receipts.ts";

export class Receipts {
  constructor(private readonly store: ChatStore) {}

  /** Takes a peer's statuses, of which those for direct letters count. */
  recordStatuses(statuses: (readonly [string, LetterStatus])[]): void {
    const { store, store: { spool, counters } } = this;
    const news = statuses.filter(([, status]) => status.is === "held" || finalReceiptIn(status));
    if (news.length === 0) return;
    store.change(() => {
      for (const [id, status] of news) {
        const { role, recipient } = spool.get(id) ?? {};
        if (role !== "outgoing" && role !== "cargo") continue;
        const receipt = finalReceiptIn(status);
        if (receipt && !isReceipt(recipient!, id, receipt)) {
          counters.droppedForged++;
          continue;
        }
        store.advance(id, (it) => confirmed(it, receipt?.kind ?? "holding"));
        if (!receipt) continue;
        const life = role === "cargo" ? Math.round(store.host.settings.carryTime) : null;
        spool.addReceipt(id, receipt, life);
        spool.remove(id);
        counters.receiptsTaken++;
      }
    });
  }

  /** A peer has all of some of this node's letters, or of its guests'. */
  recordHolder(peer: string, held: { id: string; receipt?: string }[]): void {
    const { store, store: { messages, spool } } = this;
    if (held.length === 0) return;
    store.change(() => {
      for (const { id, receipt: signature } of held) {
        if (signature !== undefined && !isReceipt(peer, id, { kind: "holding", signature })) {
          store.counters.droppedForged++;
        } else if (spool.addHolder(id, peer, signature, store.timeOfDay)) {
          messages.update(id, (it) => confirmed(it, "holding"));
          messages.touch(id);
        }
      }
    });
  }

  /** Takes guests' receipts from another laptop. False if an author is no longer a guest here. */
  take(receipts: SignedReceipt[]): boolean {
    return this.store.change(() => receipts.map((it) => this.#take(it)).every(Boolean));
  }

  /** Those for other nodes' letters are kept until those nodes have them. */
  takeFromGuest(receipts: SignedReceipt[]): void {
    const { store } = this;
    store.change(() => {
      for (const it of receipts) {
        const author = this.#authorOf(it);
        if (author && !store.guests.isLocal(author)) this.#keep(author, it);
        this.#take(it);
      }
    });
  }

  /** The receipts for a guest's letters go wherever it does. */
  followGuests(): void {
    const { store, store: { spool, guests, guestReceipts } } = this;
    store.change(() => {
      for (const it of spool.takeHoldings(guests.elsewhere)) guestReceipts.add(it.author, it);
      for (const author of guestReceipts.authors.filter((it) => guests.isLocal(it))) {
        const ready = guestReceipts.for(author, -1).filter(({ id }) => spool.get(id));
        this.take(ready);
        this.drop(author, ready);
      }
    });
  }

  /** The author's node has them. */
  drop(author: string, receipts: SignedReceipt[]): void {
    const { store } = this;
    store.change(() => receipts.forEach((it) => store.guestReceipts.remove(author, it)));
  }

  #take(it: SignedReceipt): boolean {
    const { spool, guests, host } = this.store;
    const [{ id, signer, kind, signature: receipt }, author] = [it, this.#authorOf(it)];
    if (!author) return true;
    if (kind !== "holding") this.recordStatuses([[id, statusWith(it)]]);
    else if (!guests.isLocal(author)) return false;
    else if (spool.get(id)) this.recordHolder(signer, [{ id, receipt }]);
    // A guest who has just come is about to hand the letter over.
    else if (author !== host.keys.publicKey) this.#keep(author, it);
    return true;
  }

  /** Undefined if the letter is not one that the signer can give such a receipt for. */
  #authorOf({ id, signer, kind, author }: SignedReceipt): string | undefined {
    const letter = this.store.spool.get(id);
    if (!letter) return author;
    return letter.recipient === (kind === "holding" ? null : signer) ? letter.author : undefined;
  }

  #keep(author: string, it: SignedReceipt): void {
    if (isReceipt(it.signer, it.id, it)) this.store.guestReceipts.add(author, it);
  }
}
