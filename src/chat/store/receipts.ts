// Records what others say that they have. A signature must be right, and only one can deliver a letter.
import { finalReceiptIn, isReceipt, type LetterStatus, statusWith } from "../model/receipt.ts";
import { confirmed } from "../model/states.ts";
import type { ChatStore } from "./chat_store.ts";
import type { SignedReceipt } from "./guest_receipts.ts";

export class Receipts {
  constructor(private readonly store: ChatStore) {}

  /** Takes a peer's statuses, of which those for direct letters count. */
  recordStatuses(statuses: (readonly [string, LetterStatus])[]): void {
    const { store, store: { messages, spool, counters } } = this;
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
        messages.update(id, (it) => confirmed(it, receipt?.kind ?? "holding"));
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
        } else if (spool.addHolder(id, peer, signature)) {
          messages.update(id, (it) => confirmed(it, "holding"));
          messages.touch(id);
        }
      }
    });
  }

  /** Takes what guests elsewhere have signed. False if an author is no longer a guest here. */
  take(receipts: SignedReceipt[]): boolean {
    const { store } = this;
    return store.change(() =>
      receipts.map((it) => {
        const { id, signer, kind, signature: receipt } = it;
        const { author, recipient } = store.spool.get(id) ?? {};
        if (!author || recipient !== (kind === "holding" ? null : signer)) return true;
        if (kind !== "holding") this.recordStatuses([[id, statusWith(it)]]);
        else if (store.guests.isLocal(author)) this.recordHolder(signer, [{ id, receipt }]);
        else return false;
        return true;
      }).every(Boolean)
    );
  }

  /** A guest names the author too, since it may have had the letter from another laptop. */
  takeFromGuest(receipts: (SignedReceipt & { author?: string })[]): void {
    const { store, store: { spool, guests, guestReceipts } } = this;
    store.change(() => {
      for (const it of receipts) {
        const { author = it.author, recipient = null } = spool.get(it.id) ?? {};
        const isItsToSign = !spool.get(it.id) ||
          recipient === (it.kind === "holding" ? null : it.signer);
        if (author && isItsToSign && !guests.isLocal(author) && isReceipt(it.signer, it.id, it)) {
          guestReceipts.add(author, it);
        }
      }
      this.take(receipts);
    });
  }

  /** The receipts for a guest's letters go wherever it does. */
  followGuests(): void {
    const { store, store: { spool, guests, guestReceipts } } = this;
    store.change(() => {
      for (const it of spool.takeHoldings(guests.elsewhere)) guestReceipts.add(it.author, it);
      for (const author of guestReceipts.authors.filter((it) => guests.isLocal(it))) {
        const owed = guestReceipts.for(author, -1);
        this.take(owed);
        this.drop(author, owed);
      }
    });
  }

  /** The author's node has them. */
  drop(author: string, receipts: SignedReceipt[]): void {
    const { store } = this;
    store.change(() => receipts.forEach((it) => store.guestReceipts.remove(author, it)));
  }
}
