// The answering side of a sync session. It keeps no state for a session.
import { createHmac, randomBytes } from "node:crypto";
import { ExpiringMap } from "../../base/expiring_map.ts";
import { letterId } from "../model/letter.ts";
import { type LetterStatus, signReceipt } from "../model/receipt.ts";
import type { ChatStore } from "../store/chat_store.ts";
import type { Endpoint } from "../transport/exchanges.ts";
import { verdictsOn } from "./reconciliation.ts";
import { decode, encode, type Request, request } from "./wire.ts";

/** Milliseconds after its last chunk for which a file has a supplier. */
const SUPPLY_TIME = 3_000;

export interface ResponderHost {
  /** A hello has come. The key in it is only the sender's claim. */
  helloReceived(hello: Request & { type: "hello" }, from: Endpoint): void;
  /** The room has gained a letter or a chunk. */
  roomChanged?(change: { isWhole: boolean; author: string; weight: number }, from: Endpoint): void;
  readonly overhears?: boolean;
  hopsTo?(endpoint: Endpoint): number;
  /** Whether this node has much other traffic to send. */
  isBusy?(): boolean;
  reportError(error: unknown): void;
}

export class SyncResponder {
  readonly #secret = randomBytes(32);
  readonly #suppliers: ExpiringMap<string, Endpoint>;

  constructor(private readonly store: ChatStore, private readonly host: ResponderHost) {
    this.#suppliers = new ExpiringMap(store.host.env, SUPPLY_TIME, 256);
  }

  async answer(payload: Uint8Array, from: Endpoint): Promise<Uint8Array | undefined> {
    const { store } = this;
    const { value: asked, bytes } = decode(request, payload) ?? {};
    const ticket = createHmac("sha256", this.#secret).update(from.address).digest("hex")
      .slice(0, 32);
    if (!asked || (asked.type !== "hello" && asked.ticket !== ticket)) {
      return void store.counters.droppedMalformed++;
    }
    try {
      if (asked.type === "visits") return encode(store.guests.visits);
      if (asked.type === "compare") return encode(verdictsOn(store.room.sorted, asked.ranges));
      if (asked.type === "receipts") {
        return encode([{ is: store.receipts.take(asked.receipts) ? "held" : "refused" }]);
      }
      if (asked.type !== "hello") return encode(await this.#serve(asked, bytes!, from));
      this.host.helloReceived(asked, from);
      const { keys: { publicKey: key }, settings: { carry: carries } } = store.host;
      return encode({
        key,
        room: store.room.state,
        ticket,
        carries,
        signs: true,
        knowsGuests: true,
        knowsDeclined: true,
        compares: true,
        overhears: this.host.overhears,
      });
    } catch (error) {
      // The disk may be full. An empty answer makes the peer keep its letters and try again later.
      this.host.reportError(error);
      return encode([]);
    }
  }

  async #serve(
    asked: Extract<Request, { type: "offer" | "give" | "chunk" }>,
    bytes: Uint8Array,
    from: Endpoint,
  ): Promise<LetterStatus[]> {
    const { store } = this;
    const before = store.counters.lettersTaken + store.counters.chunksTaken;
    const ids = asked.type === "offer"
      ? asked.ids
      : asked.type === "give"
      ? asked.letters.map(({ text }) => letterId(text))
      : [asked.id];
    const statuses = asked.type === "offer"
      ? ids.map((id) => store.intake.statusOf(id))
      : asked.type === "give"
      ? await store.intake.takeLetters(asked.letters)
      : [store.intake.takeChunk(asked.id, asked.index, bytes)];
    const hasTaken = asked.type !== "offer" &&
      store.counters.lettersTaken + store.counters.chunksTaken > before;
    return statuses.map((status, at): LetterStatus => {
      const id = ids[at];
      const letter = hasTaken || status.is === "partial" ? store.spool.get(id) : undefined;
      if (letter?.role === "room") {
        if (hasTaken) this.host.roomChanged?.({ ...letter, isWhole: letter.missing === 0 }, from);
        if (status.is === "partial" && this.#hasBetterSupplier(id, from)) return { is: "refused" };
        if (hasTaken && asked.type === "chunk") this.#suppliers.set(id, from);
      }
      if (status.is === "partial" && this.host.isBusy?.()) return { ...status, isBusy: true };
      const isToSign = status.is === "held" && asked.wantsReceipts && store.intake.hasHadAllOf(id);
      return isToSign
        ? { is: "held", receipt: signReceipt(store.host.keys, id, "holding") }
        : status;
    });
  }

  /** A file comes from one holder at a time, and only a nearer one takes over. */
  #hasBetterSupplier(id: string, from: Endpoint): boolean {
    const [supplier, { hopsTo = () => 1 }] = [this.#suppliers.get(id), this.host];
    return supplier !== undefined && supplier.address !== from.address &&
      hopsTo(supplier) <= hopsTo(from);
  }
}
