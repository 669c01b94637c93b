// Keeps the messages, the letters and the room's log in step. Every change is on disk before it is
// reported.
import type { Environment } from "../../base/environment.ts";
import type { Settings } from "../../config/settings.ts";
import { type MessageReport, ROOM } from "../../control/chat_reports.ts";
import type { NodeKeys } from "../../directory/keys.ts";
import { UNASSIGNED } from "../../directory/networks.ts";
import { arrival, isWithdrawn } from "../model/arrival.ts";
import {
  draft,
  type ForwardedLetter,
  type Letter,
  type Recipient,
  signLetter,
  type Writing,
} from "../model/letter.ts";
import { conversationOf, type Message, type NewMessage, written } from "../model/message.ts";
import { nextStamp } from "../model/order.ts";
import { completed, deleted, withoutFile } from "../model/states.ts";
import { type Database, DiskTrouble } from "./database.ts";
import { GuestHosts } from "./guest_hosts.ts";
import { GuestReceipts } from "./guest_receipts.ts";
import { History } from "./history.ts";
import { Intake } from "./intake.ts";
import { MessageTable } from "./message_table.ts";
import { Progress } from "./progress.ts";
import { Receipts } from "./receipts.ts";
import { RoomLog } from "./room_log.ts";
import { type Pending, type Role, Spool } from "./spool.ts";
import { Storage } from "./storage.ts";

export interface StoreHost {
  readonly env: Environment;
  readonly keys: NodeKeys;
  readonly name: string;
  /** The id of the network that the router is in. No other network's letters are passed on. */
  readonly network: string;
  readonly settings: Settings["chat"];
  /** After each change, with the conversations that it touched. */
  changed(conversations: string[]): void;
  /** A message has come from this author. */
  met(author: Recipient): void;
  warn?(text: string): void;
}

export class ChatStore {
  readonly messages: MessageTable;
  readonly history: History;
  readonly spool: Spool;
  readonly room: RoomLog;
  readonly storage: Storage;
  readonly guests: GuestHosts;
  readonly guestReceipts: GuestReceipts;
  readonly progress: Progress;
  readonly intake = new Intake(this);
  readonly receipts = new Receipts(this);
  readonly counters = {
    lettersTaken: 0,
    chunksTaken: 0,
    receiptsTaken: 0,
    droppedForged: 0,
    droppedOverQuota: 0,
    droppedMalformed: 0,
  };
  #pending: Pending[] | undefined;
  #isRoomQueued: boolean | undefined;
  #hasErased = false;

  constructor(private readonly db: Database, readonly host: StoreHost) {
    this.messages = new MessageTable(db);
    this.history = new History(db, this.messages, host.network);
    this.spool = new Spool(db, host.network);
    this.room = new RoomLog(db, host.network);
    this.guests = new GuestHosts(host.env, host.keys.publicKey);
    this.guestReceipts = new GuestReceipts(db);
    this.progress = new Progress(
      host.env,
      () => host.changed(this.history.conversationsWithArrivals()),
    );
    this.storage = new Storage(db, {
      history: this.history,
      settings: host.settings,
      giveUp: (id) => this.#giveUp(id),
      warn: (text) => host.warn?.(text),
    });
    if (this.spool.unfinished().length > 0) db.transaction(() => this.#completeAll());
  }

  /** The recipients of the direct letters that belong to no network. */
  get unassignedRecipients(): string[] {
    return [...new Set(this.spool.pending(UNASSIGNED).map(({ recipient }) => recipient))];
  }

  get isRoomQueued(): boolean {
    return this.#isRoomQueued ??= this.room.hasQueued;
  }

  /** In whole milliseconds, as it is stored. */
  get timeOfDay(): number {
    return Math.floor(this.host.env.timeOfDay);
  }

  get pending(): Pending[] {
    return this.#pending ??= this.spool.pending();
  }

  /** Makes another network's letters this one's, or just one. False if that one is not there. */
  adopt(from: string, id?: string): boolean {
    return this.change(() => {
      if (!id) this.room.forget(from);
      if (this.spool.adopt(from, id) === 0 && id) return false;
      this.history.adopt(from, id);
      this.#completeAll();
      return true;
    });
  }

  /** A direct letter of no network belongs to the one in which its recipient turns up. */
  assignLettersTo(recipient: string): void {
    const letters = this.spool.pending(UNASSIGNED).filter((it) => it.recipient === recipient);
    if (letters.length > 0) {
      this.change(() => letters.forEach(({ id }) => this.adopt(UNASSIGNED, id)));
    }
  }

  /** To the room, if `to` is undefined. One that was written with the same token stands for it. */
  async write(
    to: Recipient | undefined,
    { token, ...writing }: Omit<Writing, "time"> & { token?: string },
  ): Promise<MessageReport> {
    const { messages, history, spool, host: { env, keys, name, settings } } = this;
    const displayName = settings.displayName || undefined;
    const drafted = await draft(keys, to, { ...writing, displayName, time: env.timeOfDay });
    const earlier = messages.withToken(token);
    if (earlier) return history.report(earlier);
    const conversation = conversationOf({ from: keys.publicKey, to: to?.key }, keys.publicKey);
    const letter = signLetter(
      keys,
      name,
      drafted,
      nextStamp(messages, conversation, env.timeOfDay),
    );
    this.change(() => {
      if (letter.size > 0) this.storage.makeRoom(letter.size);
      drafted.chunks.forEach((chunk, index) => spool.addChunk(letter.id, index, chunk));
      const life = to ? Math.round(settings.carryTime) : null;
      this.add(letter, written(letter, drafted.content, to, token), to ? "outgoing" : "room", life);
    });
    return history.get(letter.id)!;
  }

  /** A letter that this node's user may read, with its message. It must be part of a change. */
  add(letter: Letter, fresh: NewMessage, role: Role, life: number | null): void {
    const { messages, history, spool } = this;
    const { id } = letter;
    if (messages.get(id)) history.showEverywhere(id);
    else {
      const arrived = arrival(messages, fresh, this.host.env.timeOfDay);
      history.add(arrived, fresh.content.time, this.timeOfDay);
      if (arrived.withdrawn) this.delete(arrived.withdrawn.id);
    }
    const missing = spool.add(letter, role, life);
    // It was withdrawn before it came, or deleted in another network, or is an acknowledgement.
    if (role !== "outgoing" && messages.get(id)!.isHidden) this.delete(id);
    else if (missing === 0) this.complete(id, role);
  }

  /** All chunks of a letter are here. It must be part of a change. */
  complete(id: string, role: Role): void {
    this.advance(id, completed);
    if (role === "room") this.room.append(id);
    else if (role === "incoming") this.spool.remove(id);
  }

  /** Changes a message's state, and notes when that has delivered it. */
  advance(id: string, change: (message: Message) => Partial<Message>): void {
    this.messages.update(id, (message) => {
      const fields = change(message);
      return fields.state === "delivered" ? { ...fields, deliveredAt: this.timeOfDay } : fields;
    });
  }

  /** The letters as they go to others, but for any that have been delivered or deleted meanwhile. */
  handOver(ids: string[]): Map<string, ForwardedLetter> {
    const { spool, messages, host } = this;
    const letters = new Map<string, ForwardedLetter>();
    const leaving: string[] = [];
    for (const id of ids) {
      const { text, signature = "", life, author } = spool.get(id) ?? {};
      if (!text) continue;
      letters.set(id, { text, signature, life: Math.max(0, life ?? 0) });
      if (author === host.keys.publicKey && !messages.get(id)?.hasLeft) leaving.push(id);
    }
    if (leaving.length === 0) return letters;
    try {
      this.change(() => leaving.forEach((id) => messages.update(id, () => ({ hasLeft: true }))));
    } catch (error) {
      if (!(error instanceof DiskTrouble)) throw error;
      messages.departures.note();
    }
    return letters;
  }

  recordProgress(id: string, octets: number): void {
    if (octets <= (this.progress.sent.get(id) ?? 0)) return;
    this.progress.sent.set(id, octets);
    this.host.changed([this.messages.get(id)!.conversation]);
  }

  recordRoomCursor(peer: string, position: number): void {
    if (this.room.cursor(peer) !== position) this.change(() => this.room.setCursor(peer, position));
  }

  markRead(conversation: string, upTo: string): void {
    this.change(() => this.history.markRead(conversation, upTo));
  }

  markSeen(ids: string[]): void {
    this.change(() => ids.forEach((id) => this.messages.update(id, () => ({ isRead: true }))));
  }

  /** A letter that the others in the room keep stays in the log, or they would hand it back. */
  delete(id: string): void {
    const { messages, spool } = this;
    this.change(() => {
      const message = messages.get(id)!;
      const isKeptByOthers = message.conversation === ROOM &&
        (!message.isOwn || message.hasLeft) && !isWithdrawn(messages, message);
      messages.update(id, deleted);
      this.#giveUp(id);
      this.#hasErased = true;
      if (isKeptByOthers) return spool.erase(id);
      this.room.strike(id);
      spool.remove(id);
    });
  }

  /** Drops a guest's letters whose files will not be finished here, as if they had not come. */
  dropUploads(guest: string, only?: string[]): void {
    const { spool, messages } = this;
    const ids = spool.incompleteFrom(guest).filter((id) => only?.includes(id) ?? true);
    if (ids.length === 0) return;
    this.change(() => {
      for (const id of ids) {
        messages.forget(id);
        spool.remove(id);
      }
      this.#hasErased = true;
    });
  }

  age(elapsed: number): void {
    const { spool, host } = this;
    this.change(() => {
      spool.age(Math.round(elapsed));
      const expired = spool.ageIncomplete(Math.round(elapsed), Math.round(host.settings.carryTime));
      for (const id of expired) {
        this.#giveUp(id);
        host.warn?.("Chat has given up a file in the room, whose rest never came.");
      }
    });
  }

  /** One transaction, after which the host is told. */
  change<T>(work: () => T): T {
    if (this.db.isInTransaction) return work();
    const { changed } = this.messages;
    changed.clear();
    this.#pending = this.#isRoomQueued = undefined;
    this.#hasErased = false;
    const result = this.messages.departures.recordWith(work);
    this.host.changed([...changed]);
    if (this.#hasErased) this.db.scrub();
    return result;
  }

  #completeAll(): void {
    for (const { id, role } of this.spool.unfinished()) this.complete(id, role);
  }

  #giveUp(id: string): void {
    this.spool.dropFile(id);
    this.messages.update(id, withoutFile);
    this.#completeAll();
  }
}
