// The methods that the main thread calls in chat's worker.
import { Buffer } from "node:buffer";
import type { Handlers } from "../base/command.ts";
import { Failure } from "../base/failure.ts";
import {
  type ArrivalPage,
  type ArrivalQuery,
  type ChatStatus,
  type MessageOptions,
  type MessageQuery,
  type MessageReport,
  ROOM,
} from "../control/chat_reports.ts";
import type { ChatThreadCommands } from "../control/commands.ts";
import type { ChatCard } from "../directory/messages.ts";
import type { Recipient } from "./model/letter.ts";
import type { Message } from "./model/message.ts";
import { acknowledgementOf, type Reference, withdrawalOf } from "./model/references.ts";
import { unsealChunk } from "./model/sealing.ts";
import { requireSendable } from "./model/sendable.ts";
import { effectOfDeleting } from "./model/states.ts";
import type { ChatStore } from "./store/chat_store.ts";
import type { History } from "./store/history.ts";
import type { Holding } from "./store/spool.ts";
import type { PeerLocation } from "./sync/peer.ts";
import type { SyncScheduler } from "./sync/scheduler.ts";
import { type Upload, Uploads } from "./uploads.ts";

/** One of this node's to the room comes with the keys of those who have it. */
export type StoredMessage = MessageReport & { holders?: Holding[]; isInThisRoom?: boolean };

export class WorkerApi implements Handlers<ChatThreadCommands> {
  readonly #uploads: Uploads;

  constructor(
    private readonly store: ChatStore,
    private readonly scheduler: Pick<SyncScheduler, "heard" | "posted">,
  ) {
    this.#uploads = new Uploads(store.host.env);
  }

  heard(peer: PeerLocation, card: ChatCard): void {
    this.store.assignLettersTo(peer.key);
    this.scheduler.heard(peer, card);
  }

  adopt(network: string): void {
    this.store.adopt(network);
  }

  counts(): [network: string, count: number][] {
    return this.store.spool.counts();
  }

  "chat.upload"({ upload, data }: { upload: string; data: string }): Promise<void> {
    return this.#uploads.add(upload, Buffer.from(data, "base64"));
  }

  async send(
    to: Recipient | undefined,
    text: string,
    file?: Upload,
    { isUrgent, ...options }: MessageOptions = {},
  ): Promise<StoredMessage> {
    requireSendable(text, file?.size);
    const attachment = file && this.#uploads.take(file);
    const { history, messages } = this.store;
    // A reply is still sent if its question was deleted while it waited on a page.
    const replyTo = options.replyTo &&
      (messages.get(options.replyTo) ?? history.startingWith(options.replyTo)).id;
    const writing = { ...options, text, attachment, replyTo, isUrgent: isUrgent || undefined };
    const message = await this.store.write(to, writing);
    this.scheduler.posted(to?.key);
    return this.#withProgress(message);
  }

  /** The message that was written with a token, even if it has been deleted since. */
  withToken(token: string): StoredMessage | undefined {
    const message = this.store.messages.withToken(token);
    return message && this.#report(message);
  }

  /** `peer` is needed here and below for a message of release 0.2.0, which kept no key with it. */
  async acknowledge(id: string, peer?: Recipient): Promise<void> {
    const message = this.store.history.startingWith(id);
    if (this.#report(message).isAcknowledged) return;
    await this.#refer(acknowledgementOf(message), recipientFor(message, peer));
  }

  async withdraw(id: string, peer?: Recipient): Promise<void> {
    const message = this.store.history.startingWith(id);
    const withdrawal = withdrawalOf(message);
    if (effectOfDeleting(message) === "cancels") return this.store.delete(message.id);
    const to = message.conversation === ROOM ? undefined : recipientFor(message, peer);
    await this.#refer(withdrawal, to);
  }

  async delete(id: string, peer?: Recipient): Promise<void> {
    const message = this.store.history.startingWith(id);
    const canWrite = message.conversation === ROOM || (message.peer ?? peer) !== undefined;
    if (effectOfDeleting(message) === "withdraws" && canWrite) await this.withdraw(id, peer);
    else this.store.delete(message.id);
  }

  messages(query: MessageQuery): StoredMessage[] {
    return this.store.history.page(query).map((it) => this.#withProgress(it));
  }

  arrivals(query: ArrivalQuery): ArrivalPage {
    const page = this.store.history.arrivals(query);
    const messages = page.messages.map((it) => ({ ...this.#withProgress(it), cursor: it.cursor }));
    return { ...page, messages };
  }

  message(id: string): StoredMessage {
    return this.#report(this.store.history.startingWith(id));
  }

  overview(): ReturnType<History["overview"]> {
    return this.store.history.overview();
  }

  "chat.read"({ conversation, upTo }: { conversation: string; upTo: string }): void {
    this.store.markRead(conversation, upTo);
  }

  "chat.seen"({ ids }: { ids: string[] }): void {
    this.store.markSeen(ids);
  }

  "chat.chunk"({ id: start, index }: { id: string; index: number }): string {
    const { id, content: { file }, size, state, fileLoss } = this.store.history.startingWith(start);
    if (!file || state === "arriving") {
      throw new Failure(
        file ? "The file has not all arrived" : "That message has no file",
        file ? "It goes on when someone who holds it is in reach." : "See `fieldhop inbox`.",
      );
    }
    if (fileLoss) {
      throw new Failure("The file is not kept here", "Ask its author to send it again.");
    }
    if (size === 0) return "";
    try {
      const sealed = this.store.spool.chunk(id, index)!;
      return Buffer.from(unsealChunk(file.key, index, sealed)).toString("base64");
    } catch {
      throw new Failure("The file is damaged", "Ask its author to send it again.");
    }
  }

  "chat.status"(): ChatStatus {
    const { spool, counters, storage } = this.store;
    const { count, weight } = spool.carried();
    return { carried: { messages: count, bytes: weight }, counters, warning: storage.warning };
  }

  async #refer(reference: Reference, to: Recipient | undefined): Promise<void> {
    await this.store.write(to, reference);
    this.scheduler.posted(to?.key);
  }

  #report(message: Message): StoredMessage {
    return this.#withProgress(this.store.history.report(message));
  }

  #withProgress(message: MessageReport): StoredMessage {
    const [{ id, isOwn, file, state }, { room, spool, progress }] = [message, this.store];
    const sent = file && state === "queued" && progress.sent.get(id);
    const isUnavailable = state === "arriving" && !progress.isReceiving;
    return {
      ...message,
      ...sent && { file: { ...file, sent: Math.min(sent, file.size) } },
      ...file && isUnavailable && { file: { ...file, isUnavailable } },
      ...isOwn && message.conversation === ROOM &&
        { holders: spool.holdingsOf(id), isInThisRoom: room.positionOf(id) !== undefined },
    };
  }
}

function recipientFor(message: Message, contact: Recipient | undefined): Recipient {
  const recipient = message.peer ?? contact;
  if (recipient) return recipient;
  throw new Failure(
    `${
      message.isOwn ? message.toName : message.author.name
    } has been forgotten, and cannot be written to`,
    "Try again once the two of you have been in reach of each other.",
  );
}
