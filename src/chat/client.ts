// Chat as the commands and the web server reach it, through a router's control socket.
import { Buffer } from "node:buffer";
import { Failure } from "../base/failure.ts";
import {
  allMessages,
  type ArrivalPage,
  type ArrivalQuery,
  type ChatChange,
  type ChatStatus,
  type ConversationReport,
  MAX_PAGE,
  type MessageOptions,
  type MessageQuery,
  type MessageReport,
  type Person,
} from "../control/chat_reports.ts";
import type { ControlClient } from "../control/client.ts";
import { ChatLink } from "./chat_link.ts";
import { type Attachment, requireSendable } from "./model/sendable.ts";

/** Octets in each part of an upload. In base 64, a part must fit one control request. */
const UPLOAD_PART = 0x20000;
/** Writing a large file to a slow disk takes a while. */
const TIMEOUT = 120_000;

export class ChatClient {
  readonly link: ChatLink;

  constructor(control: ControlClient) {
    this.link = new ChatLink(control);
  }

  /** Resolves once the message is on disk. `to` is "room", or what `find` takes. */
  async send(
    to: string,
    text: string,
    attachment?: Attachment,
    options: MessageOptions = {},
  ): Promise<MessageReport> {
    requireSendable(text, attachment?.bytes.length);
    const file = attachment && {
      name: attachment.name,
      size: attachment.bytes.length,
      upload: await this.#upload(attachment.bytes),
    };
    return await this.link.ask("chat.send", { to, text, file, ...options }, TIMEOUT);
  }

  /** The one known peer with this name, `name@fingerprint`, fingerprint or address. */
  find(peer: string): Promise<Person> {
    return this.link.ask("chat.find", { peer }, TIMEOUT);
  }

  /** Drops a peer from those known. Its messages stay. */
  forget(peer: string): Promise<Person> {
    return this.link.ask("chat.forget", { peer }, TIMEOUT);
  }

  /** The room first, and then the latest conversations. */
  conversations(): Promise<ConversationReport[]> {
    return this.link.ask("chat.conversations", undefined, TIMEOUT);
  }

  /** Oldest first. */
  messages(query: MessageQuery): Promise<MessageReport[]> {
    return this.link.ask("chat.messages", query, TIMEOUT);
  }

  /** The same, for as many as the limit says, which may be Infinity. */
  allMessages(query: MessageQuery): Promise<MessageReport[]> {
    return allMessages(this, query);
  }

  /** Others' messages, in the order that they came. `following.ts` reads them page by page. */
  arrivals(query: ArrivalQuery): Promise<ArrivalPage> {
    return this.link.ask("chat.arrivals", query, TIMEOUT);
  }

  /** Marks just these as read. */
  async markSeen(ids: string[]): Promise<void> {
    for (let at = 0; at < ids.length; at += MAX_PAGE) {
      await this.link.ask("chat.seen", { ids: ids.slice(at, at + MAX_PAGE) }, TIMEOUT);
    }
  }

  acknowledge(id: string): Promise<void> {
    return this.link.ask("chat.acknowledge", { id }, TIMEOUT);
  }

  delete(id: string): Promise<void> {
    return this.link.ask("chat.delete", { id }, TIMEOUT);
  }

  withdraw(id: string): Promise<void> {
    return this.link.ask("chat.withdraw", { id }, TIMEOUT);
  }

  /** Writes an undelivered message again, to the key that has its recipient's name now. */
  async resend(id: string): Promise<MessageReport> {
    const message = await this.message(id);
    const { newKey, text, file, isUrgent } = message;
    if (!newKey) {
      throw new Failure(
        "That message does not wait for a key that has changed",
        "`fieldhop outbox` marks those that do.",
      );
    }
    const attachment = file &&
      { name: file.name, bytes: Buffer.concat(await Array.fromAsync(this.download(message))) };
    const sent = await this.send(newKey.fingerprint, text, attachment, {
      isUrgent,
      preview: file?.preview,
      token: `resend ${message.id}`,
    });
    // A second request at the same time may have deleted it first.
    await this.delete(message.id).catch(async (error) => {
      if ((await this.messages({ ids: [message.id], limit: 1 }))[0]?.id === message.id) throw error;
    });
    return sent;
  }

  /** The one message whose id begins so. */
  message(id: string): Promise<MessageReport> {
    return this.link.ask("chat.message", { id }, TIMEOUT);
  }

  /** Marks a conversation as read, up to and with the message `upTo`. */
  markRead(conversation: string, upTo: string): Promise<void> {
    return this.link.ask("chat.read", { conversation, upTo }, TIMEOUT);
  }

  /** The contents of a message's file. It fails at once if the file is incomplete. */
  async *download({ id, file }: MessageReport): AsyncGenerator<Uint8Array> {
    let [index, size] = [0, 0];
    do {
      const bytes = Buffer.from(
        await this.link.ask("chat.chunk", { id, index: index++ }, TIMEOUT),
        "base64",
      );
      size += bytes.length;
      yield bytes;
    } while (size < file!.size);
  }

  status(): Promise<ChatStatus> {
    return this.link.ask("chat.status", undefined, TIMEOUT);
  }

  /** The first change comes at once. The stream ends when the router stops or starts, or on `signal`. */
  changes(signal?: AbortSignal): AsyncGenerator<ChatChange> {
    return this.link.changes(signal);
  }

  async #upload(bytes: Uint8Array): Promise<string> {
    const upload = crypto.randomUUID();
    for (let at = 0; at < bytes.length; at += UPLOAD_PART) {
      const data = Buffer.from(bytes.subarray(at, at + UPLOAD_PART)).toString("base64");
      await this.link.ask("chat.upload", { upload, data }, TIMEOUT);
    }
    return upload;
  }
}
