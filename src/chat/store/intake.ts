// Accepts or refuses each letter and chunk that others offer.
import { ROOM } from "../../control/chat_reports.ts";
import { UNASSIGNED } from "../../directory/networks.ts";
import { isWithdrawn } from "../model/arrival.ts";
import {
  CHUNK_SIZE,
  type Content,
  type ForwardedLetter,
  isChunkOf,
  type Letter,
  readContent,
  verifyLetter,
} from "../model/letter.ts";
import { conversationOf, received } from "../model/message.ts";
import { admitsClock } from "../model/order.ts";
import { type LetterStatus, signReceipt, statusWith } from "../model/receipt.ts";
import { receiptKindFor } from "../model/states.ts";
import type { ChatStore } from "./chat_store.ts";
import { weightOf } from "./spool.ts";

const MEGABYTE = 1e6;

export class Intake {
  constructor(private readonly store: ChatStore) {}

  statusOf(id: string): LetterStatus {
    const { spool, storage, messages, host: { keys, env } } = this.store;
    const { missing } = spool.get(id) ?? {};
    if (missing === 0) return { is: "held" };
    if (missing && !storage.canFit(missing * CHUNK_SIZE)) return this.#refuse("droppedOverQuota");
    // At random, so that peers who hold the file send different chunks of it.
    if (missing) {
      return { is: "partial", chunk: spool.missingChunk(id, Math.floor(env.random() * missing)) };
    }
    const message = messages.get(id);
    if (message?.conversation === ROOM) {
      return { is: isWithdrawn(messages, message) ? "held" : "wanted" };
    }
    const kind = message && receiptKindFor(message);
    const receipt = kind ? { kind, signature: signReceipt(keys, id, kind) } : spool.receipt(id);
    return receipt ? statusWith(receipt) : { is: "wanted" };
  }

  /** Whether a letter that is "held" has been whole here, and not only its text. */
  hasHadAllOf(id: string): boolean {
    return this.store.messages.get(id)?.fileLoss !== "abandoned";
  }

  async takeLetters(letters: ForwardedLetter[]): Promise<LetterStatus[]> {
    const { keys } = this.store.host;
    const opened = await Promise.all(letters.map(async ({ life, ...signed }) => {
      const letter = verifyLetter(signed);
      if (!letter) return undefined;
      if (letter.to && letter.to !== keys.publicKey) return { letter, life };
      const content = await readContent(letter, keys);
      return content && { letter, life, content };
    }));
    return this.store.change(() =>
      opened.map((it) => {
        if (!it) return this.#refuse("droppedForged");
        const status = this.statusOf(it.letter.id);
        if (status.is !== "wanted") return status;
        // A member has passed it on, so it is this network's.
        if (this.store.adopt(UNASSIGNED, it.letter.id)) return this.statusOf(it.letter.id);
        return it.content ? this.#receive(it.letter, it.content) : this.#carry(it.letter, it.life);
      })
    );
  }

  takeChunk(id: string, index: number, bytes: Uint8Array): LetterStatus {
    const { store, store: { spool, storage } } = this;
    const held = spool.get(id);
    if (!held?.missing) return this.statusOf(id);
    if (!isChunkOf(held.text, index, bytes)) return this.#refuse("droppedForged");
    if (!storage.canFit(held.missing * CHUNK_SIZE)) return this.#refuse("droppedOverQuota");
    store.change(() => {
      storage.makeRoom(held.missing * CHUNK_SIZE);
      if (spool.addChunk(id, index, bytes) === 0) store.complete(id, held.role);
      store.messages.touch(id);
    });
    if (held.role !== "cargo") store.progress.received();
    // Two holders may have been asked for the same one.
    if (spool.get(id)?.missing !== held.missing) store.counters.chunksTaken++;
    return this.statusOf(id);
  }

  /** The text of a message is taken even where its file must wait. */
  #receive(letter: Letter, content: Content): LetterStatus {
    const { store, store: { messages, host } } = this;
    const { id, from, to, name, box, clock } = letter;
    const self = { key: host.keys.publicKey, name: host.name };
    if (!to && !store.storage.hasRoomForText) return this.#refuse("droppedOverQuota");
    if (!admitsClock(messages, conversationOf(letter, self.key), clock)) {
      return this.#refuse("droppedForged");
    }
    store.add(letter, received(letter, content, self), to ? "incoming" : "room", null);
    host.met({ key: from, name, box });
    store.counters.lettersTaken++;
    const status = this.statusOf(id);
    if (status.is === "partial") store.progress.received();
    return status;
  }

  #carry(letter: Letter, life: number): LetterStatus {
    const { spool, storage, guests, counters, host: { settings } } = this.store;
    const fits = (limit: number, author?: string) =>
      spool.carried(author).weight + weightOf(letter) <= limit * MEGABYTE;
    const isWilling = settings.carry || guests.isLocal(letter.from) || guests.isLocal(letter.to!);
    const mayCarry = life > 0 && isWilling && fits(settings.quotaMb, letter.from) &&
      fits(settings.carryLimitMb) && storage.hasRoomForText &&
      (letter.size === 0 || storage.canFit(letter.size));
    if (!mayCarry) return this.#refuse("droppedOverQuota");
    spool.add(letter, "cargo", Math.round(Math.min(life, settings.carryTime)));
    counters.lettersTaken++;
    return this.statusOf(letter.id);
  }

  #refuse(reason: "droppedForged" | "droppedOverQuota"): LetterStatus {
    this.store.counters[reason]++;
    return { is: "refused" };
  }
}
