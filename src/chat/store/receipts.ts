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

  /** Takes guests' receipts. With `areFromGuest`, those for other nodes' letters are passed on. */
  take(receipts: SignedReceipt[], areFromGuest = false): void {
    const { store } = this;
    store.change(() => {
      for (const it of receipts) {
        const { id, signer, kind, signature: receipt } = it;
        const { author, recipient } = store.spool.get(id) ?? {};
        if (!author || recipient !== (kind === "holding" ? null : signer)) continue;
        if (store.guests.isLocal(author)) {
          if (kind === "holding") this.recordHolder(signer, [{ id, receipt }]);
        } else if (areFromGuest && isReceipt(signer, id, it)) {
          store.guestReceipts.add(author, it);
        }
        if (kind !== "holding") this.recordStatuses([[id, statusWith(it)]]);
      }
    });
  }

  /** The author's node has them. */
  drop(author: string, receipts: SignedReceipt[]): void {
    const { store } = this;
    store.change(() => receipts.forEach((it) => store.guestReceipts.remove(author, it)));
  }
}
