// Chat for a guest: what the page's components ask of a router, answered from the browser's own store.
import type { Environment } from "../../../base/environment.ts";
import { Failure } from "../../../base/failure.ts";
import { mediaType } from "../../../chat/media_type.ts";
import {
  CHUNK_SIZE,
  draft,
  type Recipient,
  signLetter,
  type Writing,
} from "../../../chat/model/letter.ts";
import { conversationOf, written } from "../../../chat/model/message.ts";
import { nextStamp } from "../../../chat/model/order.ts";
import { acknowledgementOf, withdrawalOf } from "../../../chat/model/references.ts";
import { requireSendable } from "../../../chat/model/sendable.ts";
import { effectOfDeleting } from "../../../chat/model/states.ts";
import {
  type ConversationReport,
  type MessageQuery,
  type MessageReport,
  ROOM,
} from "../../../control/chat_reports.ts";
import { guestName } from "../../../directory/visit.ts";
import type { Action, ChatApi, Outgoing, Watcher } from "../api.ts";
import { type Host, Refused } from "./host.ts";
import { Mail } from "./mail.ts";
import type { Profile } from "./profile.ts";
import { Reports } from "./reports.ts";
import { type Disk, Store } from "./store.ts";
import { Transfers } from "./transfers.ts";

/** Milliseconds between tries while no laptop answers, or one refuses. */
const RETRY = { silent: 1_000, refused: 5_000 };

/** All that a guest's chat needs of its browser. */
export interface Device {
  readonly env: Environment;
  readonly profile: Pick<Profile, "keys" | "displayName">;
  readonly host: Host;
  openDisk(network: string, key: string): Promise<Disk>;
  /** Lets the page draw and take input, during a long piece of work. */
  pause?(): Promise<void>;
  changed(): void;
}

export class GuestChat implements ChatApi {
  readonly node = undefined;
  readonly name: string;
  #trouble: Failure | undefined;
  #place: { network: string; store: Store; transfers: Transfers; mail: Mail } | undefined;
  #reports: Reports | undefined;
  #isInterrupted = false;

  constructor(private readonly device: Device) {
    this.name = guestName(device.profile.displayName, device.profile.keys.publicKey);
  }

  get isOpen(): boolean {
    return this.#place !== undefined;
  }

  get sender(): string | undefined {
    return this.#place && `${this.device.profile.keys.publicKey}/${this.#place.network}`;
  }

  /** An acknowledgement has no bubble of its own in which to say that it was refused. */
  get problem(): Failure | undefined {
    const { store, mail } = this.#place ?? {};
    const isAcknowledgement = (id: string) => store!.entries.get(id)!.content.acknowledges;
    return this.#trouble ??
      [...mail?.outgoing.refusals ?? []].find(([id]) => isAcknowledgement(id))?.[1];
  }

  /** Keeps in touch with whichever laptop is in reach, for as long as the page is open. */
  async run(): Promise<never> {
    while (true) {
      try {
        const mail = await this.#enter();
        for (this.#report(undefined);;) await mail.exchange();
      } catch (error) {
        // A laptop that does not know the token is another one, or has been restarted.
        const isRoutine = this.#isInterrupted || (error instanceof Refused && error.status === 401);
        if (!isRoutine) this.#report(error as Failure);
        const pause = this.#isInterrupted
          ? 0
          : RETRY[error instanceof Refused && !isRoutine ? "refused" : "silent"];
        this.#isInterrupted = false;
        // The files of this stay stop too.
        this.device.host.interrupt();
        await new Promise<void>((resolve) => this.device.env.after(pause, resolve));
      }
    }
  }

  /** The phone has been unlocked or has changed its network, so the laptop may be another. */
  wake(): void {
    this.#isInterrupted = true;
    this.device.host.interrupt();
  }

  conversations(): Promise<ConversationReport[]> {
    return Promise.resolve(this.#now.conversations());
  }

  messages(query: MessageQuery): Promise<MessageReport[]> {
    return Promise.resolve(this.#now.messages(query));
  }

  /** A file in the room stays at the laptop until it is wanted, so who has read of it has it. */
  async markSeen(ids: string[]): Promise<null> {
    const { store, mail } = this.#place!;
    const isOwed = (id: string) => {
      const { size = 0, conversation, isRead } = store.entries.get(id) ?? {};
      return size > 0 && conversation === ROOM && !isRead;
    };
    const owed = ids.filter(isOwed);
    await store.update(
      ids,
      ({ id }) => ({ isRead: true, ...owed.includes(id) && { owesReceipt: true } }),
    );
    if (owed.length > 0) mail.askAgain();
    return null;
  }

  /** A guest's name has its key in it, so "resend" is never to a new key, and offers it again. */
  async act(action: Action, id: string): Promise<void> {
    const { store, mail } = this.#place!;
    const entry = store.entries.get(id)!;
    if (action === "resend") return mail.outgoing.retry(id);
    if (action === "acknowledge") return await this.#write(entry.author, acknowledgementOf(entry));
    const withdrawal = action === "withdraw" && withdrawalOf(entry);
    // Decided in turn, since the letter may be about to leave.
    const isDeleted = await store.change((entries) => {
      const effect = effectOfDeleting(entries.get(id)!);
      const isEnough = withdrawal ? effect === "cancels" : effect !== "withdraws";
      if (isEnough) entries.delete(id);
      return isEnough;
    });
    if (isDeleted) mail.askAgain();
    else await this.#write(entry.to, withdrawalOf(entry));
  }

  async file(id: string): Promise<Blob> {
    const { transfers, mail, store } = this.#place!;
    const bytes = await transfers.file(id);
    if (store.entries.get(id)!.owesReceipt) mail.askAgain();
    return new Blob([bytes.slice()], { type: mediaType(bytes) });
  }

  /** Resolves once it is stored. Its report then shows how far it has come. */
  async send(
    conversation: string,
    { file, isUrgent, ...rest }: Outgoing,
    watcher?: Watcher,
  ): Promise<void> {
    requireSendable(rest.text, file?.size);
    // The guest may walk into another network while the file is read.
    const { store } = this.#place!;
    if (store.entries.withToken(rest.token)) return;
    const to = conversation === ROOM ? undefined : this.#now.recipient(conversation);
    if (conversation !== ROOM && !to) {
      throw new Failure("That person is not known here", "Choose one from the list.");
    }
    const attachment = file && { name: file.name, bytes: new Uint8Array(await file.arrayBuffer()) };
    await this.#write(to, { ...rest, attachment, isUrgent: isUrgent || undefined }, store, watcher);
  }

  get #now(): Reports {
    const { store, transfers, mail } = this.#place!;
    return this.#reports ??= new Reports(store, {
      progress: (id) => transfers.progress.get(id),
      isAvailable: (id) => !this.#trouble && mail.incoming.isAvailable(id),
      refusal(id) {
        const refusal = mail.outgoing.refusals.get(id);
        return refusal && { error: refusal.message, remedy: refusal.remedy };
      },
    });
  }

  async #enter(): Promise<Mail> {
    const { env, host, profile: { keys }, openDisk } = this.device;
    const { network } = await host.greet();
    let { store, transfers } = this.#place ?? {};
    if (!store || !transfers || this.#place?.network !== network) {
      const disk = await openDisk(network, keys.publicKey);
      const opened = await Store.open(env, disk, () => this.#storeChanged());
      store?.disk.close();
      [store, transfers] = [opened, new Transfers(host, opened)];
    }
    const mail = new Mail(env, host, store, transfers, { keys, name: this.name });
    this.#place = { network, store, transfers, mail };
    // Even a guest who is refused can read what it has.
    this.#storeChanged();
    await host.enter();
    return mail;
  }

  async #write(
    to: Recipient | undefined,
    { token, ...writing }: Omit<Writing, "time"> & { token?: string },
    store = this.#place!.store,
    { signal, onProgress }: Watcher = {},
  ): Promise<void> {
    const { env, profile: { keys, displayName }, pause } = this.device;
    let sealed = 0;
    const drafted = await draft(
      keys,
      to,
      { ...writing, displayName, time: env.timeOfDay },
      async () => {
        onProgress?.(Math.min(1, (sealed += CHUNK_SIZE) / writing.attachment!.bytes.length));
        await pause?.();
        signal?.throwIfAborted();
      },
    );
    const conversation = conversationOf({ from: keys.publicKey, to: to?.key }, keys.publicKey);
    const stamp = nextStamp(store.entries, conversation, env.timeOfDay);
    const letter = signLetter(keys, this.name, drafted, stamp);
    const { id, text, signature } = letter;
    const message = written(letter, drafted.content, to, token);
    const author = { ...message.author, key: keys.publicKey, box: keys.box };
    if (writing.attachment) await store.disk.saveFile(id, writing.attachment.bytes);
    try {
      await store.change((entries) => {
        if (entries.withToken(token)) return;
        const entry = { ...message, author, to: message.peer, letter: { text, signature } };
        entries.add(entry, env.timeOfDay);
      });
    } catch (error) {
      // Another tab has been quicker.
      if (!await store.change((entries) => entries.withToken(token))) throw error;
    } finally {
      if (writing.attachment && !store.entries.get(id)) await store.disk.saveFile(id, undefined);
    }
    this.#place!.mail.askAgain();
  }

  #storeChanged(): void {
    this.#reports = undefined;
    this.device.changed();
  }

  #report(trouble: Failure | undefined): void {
    const isNews = trouble?.message !== this.#trouble?.message;
    this.#trouble = trouble;
    if (isNews) this.#storeChanged();
  }
}
