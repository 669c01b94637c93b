// A guest's files on their way to and from the laptop, a chunk at a time and beside the texts.
import { CHUNK_SIZE, isChunkOf } from "../../../chat/model/letter.ts";
import type { LetterStatus } from "../../../chat/model/receipt.ts";
import { sealChunk, unsealChunk } from "../../../chat/model/sealing.ts";
import { completed, withoutFile } from "../../../chat/model/states.ts";
import { type Host, Refused } from "./host.ts";
import type { Store } from "./store.ts";

/** Progress is shown in so many steps. */
const STEPS = 50;

const DAMAGED = new Refused(
  { error: "The file is damaged", remedy: "Ask its author to send it again." },
  404,
);
const DELETED = new Refused({ error: "The message has been deleted", remedy: "" }, 410);

export class Transfers {
  /** Octets of each file that is moving, or has stopped halfway. */
  readonly progress = new Map<string, number>();
  readonly #downloads = new Map<string, Promise<Uint8Array>>();
  /** What has come of a file, for the next try. */
  readonly #parts = new Map<string, Uint8Array>();

  constructor(
    private readonly host: Pick<Host, "post" | "request">,
    private readonly store: Store,
  ) {}

  /** Sends the chunks that the laptop asks for, until `mayGoOn` says no. Gives the last status. */
  async upload(id: string, first: LetterStatus, mayGoOn: () => boolean): Promise<LetterStatus> {
    const { content, size } = this.store.entries.get(id)!;
    const file = await this.store.disk.file(id);
    let status = first;
    for (let sent = 0; status.is === "partial" && mayGoOn(); sent += CHUNK_SIZE) {
      // A laptop that asks for more than there is would never have enough.
      if (!file || sent >= size) throw DAMAGED;
      const { chunk: index, missing = Math.ceil((size - sent) / CHUNK_SIZE) } = status;
      this.#show(id, Math.max(0, size - missing * CHUNK_SIZE), size);
      const plain = file.subarray(index * CHUNK_SIZE, (index + 1) * CHUNK_SIZE);
      const sealed = sealChunk(content.file!.key, index, plain);
      status = await this.host.post<LetterStatus>(`chunk?id=${id}&index=${index}`, sealed);
    }
    if (status.is !== "partial") this.progress.delete(id);
    return status;
  }

  /** From the store, or else from the laptop. */
  file(id: string): Promise<Uint8Array> {
    if (!this.#downloads.has(id)) {
      this.#downloads.set(id, this.#fetch(id).finally(() => this.#downloads.delete(id)));
    }
    return this.#downloads.get(id)!;
  }

  async #fetch(id: string): Promise<Uint8Array> {
    const { store } = this;
    const kept = await store.disk.file(id);
    const file = kept ?? await this.#download(id);
    if (!kept) await store.disk.saveFile(id, file);
    await store.update(
      [id],
      (it) =>
        it.isOwn || (kept && it.state !== "arriving")
          ? {}
          : { ...completed(it), owesReceipt: true },
    );
    if (store.entries.get(id)!.fileLoss) await store.disk.saveFile(id, undefined);
    return file;
  }

  async #download(id: string): Promise<Uint8Array> {
    const { store } = this;
    const { letter, content, size } = store.entries.get(id)!;
    const file = this.#parts.get(id) ?? new Uint8Array(size);
    this.#parts.set(id, file);
    try {
      for (let at = this.progress.get(id) ?? 0; at < size; at += CHUNK_SIZE) {
        if (store.entries.get(id)!.fileLoss) throw DELETED;
        this.#show(id, at, size);
        const index = at / CHUNK_SIZE;
        const sealed = await this.host.request("GET", `chunk?id=${id}&index=${index}`);
        if (!isChunkOf(letter.text, index, sealed)) throw DAMAGED;
        try {
          file.set(unsealChunk(content.file!.key, index, sealed), at);
        } catch {
          // It is as its author signed it, so no other copy would open either.
          await store.update([id], (it) => ({ ...withoutFile(it), fileLoss: "abandoned" }));
          throw DAMAGED;
        }
      }
    } catch (error) {
      if (store.entries.get(id)!.fileLoss) this.#forget(id);
      throw error;
    }
    this.#forget(id);
    return file;
  }

  #forget(id: string): void {
    this.#parts.delete(id);
    this.progress.delete(id);
  }

  #show(id: string, octets: number, size: number): void {
    const stepOf = (octets: number) => Math.floor(STEPS * octets / size);
    const before = this.progress.get(id) ?? -size;
    this.progress.set(id, octets);
    if (stepOf(octets) !== stepOf(before)) this.store.changed();
  }
}
