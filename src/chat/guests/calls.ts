// What chat's worker does for a guest's browser. It hands over sealed letters and takes signed ones,
// and never holds a guest's key. `guest` is a key whose holder has proved itself.
import { Failure } from "../../base/failure.ts";
import { ROOM } from "../../control/chat_reports.ts";
import type { SignedVisit } from "../../directory/visit.ts";
import { isChunkOf, letterId, type SignedLetter } from "../model/letter.ts";
import { type LetterStatus, signReceipt } from "../model/receipt.ts";
import type { ChatStore } from "../store/chat_store.ts";
import type { GuestPlaces } from "../store/guest_hosts.ts";
import type { SignedReceipt } from "../store/guest_receipts.ts";
import type { PeerLocation } from "../sync/peer.ts";
import type { SyncScheduler } from "../sync/scheduler.ts";
import type { Mail, MailQuestion } from "./mail.ts";

/** Of the room's letters, how many a guest gets from before it came, and how many at a time later. */
const ROOM_HISTORY = 300;
const BATCH = 30;

export interface GuestCalls {
  placeGuests(places: GuestPlaces): void;
  visitsAt(peer: PeerLocation): Promise<SignedVisit[] | undefined>;
  mailFor(guest: string, question: MailQuestion): Mail;
  /** Octets of its files that this node holds, unless it has the letter `id` already. */
  storedBy(guest: string, id: string): number | undefined;
  takeGuestLetter(letter: SignedLetter & { to?: string }): Promise<LetterStatus>;
  takeGuestChunk(guest: string, id: string, index: number, bytes: Uint8Array): LetterStatus;
  /** Gives the ids of those that would not be true at this laptop. */
  takeGuestReceipts(receipts: SignedReceipt[]): string[];
  /** It has been removed, so what it was uploading will not be finished here. */
  dropUploads(guest: string): void;
  chunkFor(guest: string, id: string, index: number): Uint8Array | undefined;
}

export function guestCalls(store: ChatStore, scheduler: SyncScheduler): GuestCalls {
  const { spool, room, intake, host } = store;
  const signed = (letters: { id: string }[]): SignedLetter[] =>
    [...store.handOver(letters.map(({ id }) => id)).values()]
      .map(({ text, signature }) => ({ text, signature }));
  const passOn = (id: string, status: LetterStatus, to: string | undefined): LetterStatus => {
    if (status.is === "held" && !to && intake.hasHadAllOf(id)) {
      // Like the others' receipts, this one follows the guest to its next laptop.
      const receipt = signReceipt(host.keys, id, "holding");
      store.receipts.recordHolder(host.keys.publicKey, [{ id, receipt }]);
    }
    if (status.is === "held") scheduler.posted(to);
    return status.is === "partial" ? { ...status, missing: spool.get(id)!.missing } : status;
  };

  /** A newcomer's come by their order, since the log may have the latest first. */
  function roomAfter(cursor: number | undefined): Pick<Mail, "room" | "cursor" | "hasMore"> {
    const { count } = room.state;
    if (cursor === undefined || cursor > count) {
      const latest = store.history.page({ conversation: ROOM, limit: ROOM_HISTORY });
      const logged = latest.filter(({ id }) => room.positionOf(id) !== undefined);
      return { room: signed(logged), cursor: count, hasMore: false };
    }
    const next = room.after(cursor, BATCH);
    const hasMore = next.length === BATCH;
    return { room: signed(next), cursor: hasMore ? next.at(-1)!.position : count, hasMore };
  }

  return {
    placeGuests(places) {
      store.guests.update(places);
      scheduler.receiptsChanged();
      store.receipts.followGuests();
    },
    visitsAt: (peer) => scheduler.visitsAt(peer),
    mailFor(guest, { cursor, own, cancelled = [] }) {
      store.dropUploads(guest, cancelled);
      const direct = store.pending.filter(({ recipient }) => recipient === guest)
        .sort((a, b) => b.isUrgent - a.isUrgent || a.weight - b.weight);
      const inRoom = own.filter((id) =>
        spool.get(id)?.author === guest && room.positionOf(id) !== undefined
      );
      const holdersOf = (id: string) => [
        ...new Set([
          ...intake.hasHadAllOf(id) ? [host.keys.publicKey] : [],
          ...spool.holdersOf(id),
        ]),
      ];
      return {
        ...roomAfter(cursor),
        direct: signed(direct.slice(0, BATCH)),
        statuses: Object.fromEntries(own.map((id) => [id, intake.statusOf(id)])),
        holders: Object.fromEntries(inRoom.map((id) => [id, holdersOf(id)])),
      };
    },
    storedBy: (guest, id) => intake.statusOf(id).is === "wanted" ? spool.filesOf(guest) : undefined,
    async takeGuestLetter({ text, signature, to }) {
      const [status] = await intake.takeLetters([{
        text,
        signature,
        life: host.settings.carryTime,
      }]);
      return passOn(letterId(text), status, to);
    },
    takeGuestChunk(guest, id, index, bytes) {
      const letter = spool.get(id);
      if (letter?.author !== guest) {
        throw new Failure("This laptop no longer has the message", "It is sent again shortly.");
      }
      return passOn(id, intake.takeChunk(id, index, bytes), letter.recipient ?? undefined);
    },
    takeGuestReceipts(receipts) {
      // A guest has a room's file through its laptop.
      const { early = [], due = [] } = Object.groupBy(
        receipts,
        ({ id, kind }) => kind === "holding" && !intake.hasHadAllOf(id) ? "early" : "due",
      );
      store.receipts.takeFromGuest(due);
      if (due.length > 0) scheduler.receiptsChanged();
      return early.map(({ id }) => id);
    },
    dropUploads: (guest) => store.dropUploads(guest),
    chunkFor(guest, id, index) {
      const letter = spool.get(id);
      if (!letter?.text || (letter.role !== "room" && letter.recipient !== guest)) return undefined;
      const bytes = spool.chunk(id, index);
      if (bytes && isChunkOf(letter.text, index, bytes)) return bytes;
      // Whoever has a good copy of a carried letter will offer it again.
      const isDamaged = letter.missing === 0 && index < JSON.parse(letter.text).chunks.length;
      if (isDamaged && letter.role === "cargo") store.change(() => spool.remove(id));
    },
  };
}
