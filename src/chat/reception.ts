// The host's side of a visit. It keeps nothing for a visitor.
import { createHmac, randomBytes } from "node:crypto";
import type { Endpoint } from "./exchanges.ts";
import type { PostOffice } from "./post_office.ts";
import { decode, encode, type Request, request, type Standing } from "./wire.ts";

export interface ReceptionHost {
  /** Someone who claims this key has said hello. */
  greeted(hello: Request & { type: "hello" }, from: Endpoint): void;
  complain(error: unknown): void;
}

export class Reception {
  readonly #secret = randomBytes(32);

  constructor(private readonly office: PostOffice, private readonly host: ReceptionHost) {}

  async answer(parcel: Uint8Array, from: Endpoint): Promise<Uint8Array | undefined> {
    const { office, office: { owner } } = this;
    const { value: asked, bytes } = decode(request, parcel) ?? {};
    const ticket = createHmac("sha256", this.#secret).update(from.address).digest("hex")
      .slice(0, 32);
    if (!asked || (asked.type !== "hello" && asked.ticket !== ticket)) {
      return void office.counters.droppedMalformed++;
    }
    try {
      if (asked.type !== "hello") return encode(await this.#serve(asked, bytes!));
      this.host.greeted(asked, from);
      const { keys: { publicKey: key }, settings: { carry: carries } } = owner;
      return encode({ key, room: office.room.state, ticket, carries });
    } catch (error) {
      // With a full disk, say. The visitor keeps its letters, and tries again later.
      this.host.complain(error);
      return encode([]);
    }
  }

  async #serve(asked: Exclude<Request, { type: "hello" }>, bytes: Uint8Array): Promise<Standing[]> {
    const { office } = this;
    switch (asked.type) {
      case "offer":
        return asked.ids.map((id) => office.standing(id));
      case "give":
        return await office.takeLetters(asked.letters);
      case "chunk":
        return [office.takeChunk(asked.id, asked.index, bytes)];
    }
  }
}
