// What becomes of each letter, chunk and receipt. Every change is on disk before it is told of.
import type { Settings } from "../config/settings.ts";
import { fingerprintOf, type NodeKeys } from "../directory/keys.ts";
import type { Attachment } from "./client.ts";
import type { Database } from "./database.ts";
import { History } from "./history.ts";
import {
  type Addressee,
  type Content,
  draft,
  isChunkOf,
  isReceipt,
  type Letter,
  readContent,
  signLetter,
  signReceipt,
  verifyLetter,
} from "./letter.ts";
import { Mailbag, type Pending, type Role, weightOf } from "./mailbag.ts";
import { type MessageReport, ROOM } from "./reports.ts";
import { RoomLog } from "./room_log.ts";
import type { Consignment, Standing } from "./wire.ts";

const MEGABYTE = 1e6;
const REFUSED: Standing = { is: "refused" };

export interface Owner {
  readonly keys: NodeKeys;
  readonly name: string;
  readonly settings: Settings["chat"];
  /** After each change, with the conversations that it touched. */
  changed(conversations: string[]): void;
  /** A message has come from this author. */
  met(author: Addressee): void;
}

export class PostOffice {
  readonly history: History;
  readonly mailbag: Mailbag;
  readonly room: RoomLog;
  readonly counters = {
    lettersTaken: 0,
    chunksTaken: 0,
    receiptsTaken: 0,
    droppedForged: 0,
    droppedOverQuota: 0,
    droppedMalformed: 0,
  };
  #pending: Pending[] | undefined;

  constructor(private readonly db: Database, readonly owner: Owner) {
    this.history = new History(db);
    this.mailbag = new Mailbag(db);
    this.room = new RoomLog(db);
  }

  get pending(): Pending[] {
    return this.#pending ??= this.mailbag.pending();
  }

  /** To the room, if `to` is undefined. */
  async write(to: Addressee | undefined, text: string, file?: Attachment): Promise<MessageReport> {
    const { history, mailbag, owner: { keys, name, settings } } = this;
    const drafted = await draft(keys, to, text, file);
    const conversation = to ? fingerprintOf(to.key) : ROOM;
    const letter = signLetter(keys, name, drafted, history.nextClock(conversation));
    const filing = { conversation, toName: to?.name ?? ROOM, isOwn: true };
    this.#change(() => {
      history.add(letter, drafted.content, { ...filing, state: "queued" });
      mailbag.add(letter, to ? "outgoing" : "room", to ? Math.round(settings.carryTime) : null);
      drafted.chunks.forEach((chunk, index) => mailbag.addChunk(letter.id, index, chunk));
      if (!to) this.room.append(letter.id);
    });
    return history.get(letter.id)!;
  }

  standing(id: string): Standing {
    const { missing } = this.mailbag.get(id) ?? {};
    if (missing === 0) return { is: "held" };
    if (missing) return { is: "partial", chunk: this.mailbag.someMissingChunk(id, missing) };
    const message = this.history.get(id);
    const isReceived = message && !message.isOwn;
    const receipt = isReceived ? signReceipt(this.owner.keys, id) : this.mailbag.receipt(id);
    return receipt ? { is: "delivered", receipt } : { is: "wanted" };
  }

  async takeLetters(consignments: Consignment[]): Promise<Standing[]> {
    const { keys } = this.owner;
    const opened = await Promise.all(consignments.map(async ({ life, ...signed }) => {
      const letter = verifyLetter(signed);
      if (!letter) return undefined;
      if (letter.to && letter.to !== keys.publicKey) return { letter, life };
      const content = await readContent(letter, keys);
      return content && { letter, life, content };
    }));
    return this.#change(() =>
      opened.map((it) => {
        if (!it) return this.#refuse("droppedForged");
        const standing = this.standing(it.letter.id);
        return standing.is === "wanted" ? this.#take(it.letter, it.life, it.content) : standing;
      })
    );
  }

  takeChunk(id: string, index: number, bytes: Uint8Array): Standing {
    const held = this.mailbag.get(id);
    if (!held?.missing) return this.standing(id);
    if (!isChunkOf(held.text, index, bytes)) return this.#refuse("droppedForged");
    if (!this.#hasRoomFor(bytes.length)) return this.#refuse("droppedOverQuota");
    this.#change(() => {
      if (this.mailbag.addChunk(id, index, bytes) === 0) this.#complete(id, held.role);
      else this.history.setState(id, "arriving");
    });
    this.counters.chunksTaken++;
    return this.standing(id);
  }

  /** Notes what a peer has said of some direct letters. Only a receipt needs to be true. */
  note(standings: (readonly [string, Standing])[]): void {
    if (standings.length === 0) return;
    const { history, mailbag, counters } = this;
    this.#change(() => {
      for (const [id, standing] of standings) {
        const { role, recipient } = mailbag.get(id) ?? {};
        if (role !== "outgoing" && role !== "cargo") continue;
        if (standing.is === "held" && history.get(id)?.state === "queued") {
          history.setState(id, "carried");
        }
        if (standing.is !== "delivered") continue;
        if (!isReceipt(recipient!, id, standing.receipt)) {
          counters.droppedForged++;
          continue;
        }
        const life = role === "cargo" ? Math.round(this.owner.settings.carryTime) : null;
        mailbag.addReceipt(id, standing.receipt, life);
        mailbag.remove(id);
        history.setState(id, "delivered");
        counters.receiptsTaken++;
      }
    });
  }

  /** A peer holds the room's log up to there. */
  noteShared(peer: string, position: number): void {
    const { history, room } = this;
    if (room.cursor(peer) === position) return;
    this.#change(() => {
      room.setCursor(peer, position);
      for (const id of history.queuedIn(ROOM)) {
        if (room.positionOf(id)! <= position) history.setState(id, "carried");
      }
    });
  }

  markRead(conversation: string, upTo: string): void {
    this.#change(() => this.history.markRead(conversation, upTo));
  }

  age(elapsed: number): void {
    this.#change(() => this.mailbag.age(Math.round(elapsed)));
  }

  /** It has a `content` if it is for this node's user to read. */
  #take(letter: Letter, life: number, content: Content | undefined): Standing {
    const { history, mailbag, owner } = this;
    const { id, from, to, name, box } = letter;
    const role = !to ? "room" : content ? "incoming" : "cargo";
    const conversation = to ? fingerprintOf(from) : ROOM;
    if (!this.#hasRoomFor(letter.text.length + letter.size)) {
      return this.#refuse("droppedOverQuota");
    }
    if (content) {
      if (!history.admitsClock(conversation, letter.clock)) return this.#refuse("droppedForged");
      // This node's own come back to it if it has lost its database.
      const isOwn = !to && from === owner.keys.publicKey;
      const filing = { conversation, toName: to ? owner.name : ROOM, isOwn };
      history.add(letter, content, { ...filing, state: "arriving" });
      mailbag.add(letter, role, null);
      owner.met({ key: from, name, box });
    } else {
      if (life === 0 || !this.#mayCarry(letter)) return this.#refuse("droppedOverQuota");
      mailbag.add(letter, role, Math.round(Math.min(life, owner.settings.carryTime)));
    }
    this.counters.lettersTaken++;
    if (letter.chunks.length === 0) this.#complete(id, role);
    return this.standing(id);
  }

  #complete(id: string, role: Role): void {
    if (role === "cargo") return;
    this.history.setState(id, this.history.get(id)!.isOwn ? "carried" : "delivered");
    if (role === "room") this.room.append(id);
    else this.mailbag.remove(id);
  }

  #mayCarry(letter: Letter): boolean {
    const { carry, quotaMb, carryLimitMb } = this.owner.settings;
    const fits = (limit: number, author?: string) =>
      this.mailbag.cargo(author).weight + weightOf(letter) <= limit * MEGABYTE;
    return carry && fits(quotaMb, letter.from) && fits(carryLimitMb);
  }

  #hasRoomFor(octets: number): boolean {
    return this.db.size + octets <= this.owner.settings.storageLimitMb * MEGABYTE;
  }

  #refuse(reason: "droppedForged" | "droppedOverQuota"): Standing {
    this.counters[reason]++;
    return REFUSED;
  }

  #change<T>(work: () => T): T {
    const { changed } = this.history;
    changed.clear();
    this.#pending = undefined;
    const result = this.db.transaction(work);
    this.owner.changed([...changed]);
    return result;
  }
}
