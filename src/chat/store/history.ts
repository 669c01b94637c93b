// The messages that this node's user sees, ordered by a logical clock and not by the time of day.
import { Failure } from "../../base/failure.ts";
import { type MessageQuery, type MessageReport, ROOM } from "../../control/chat_reports.ts";
import { fingerprintOf } from "../../directory/keys.ts";
import { UNASSIGNED } from "../../directory/networks.ts";
import type { Database } from "./database.ts";
import { CHUNK_SIZE, type Content, type Letter } from "./letter.ts";

/** The year 4199. Only a faulty or malicious clock is past it. */
const HORIZON = 2 ** 46;
/** Past the horizon a clock may rise by this much at most, so that no peer can overflow it. */
const MAX_LEAP = 2 ** 20;

export interface MessageMetadata {
  readonly conversation: string;
  readonly toName: string;
  readonly isOwn: boolean;
  readonly state: MessageReport["state"];
}

interface Row {
  id: string;
  conversation: string;
  author: string;
  from_name: string;
  to_name: string;
  content: string;
  size: number;
  state: MessageReport["state"];
  is_own: number;
  is_read: number;
}

export class History {
  /** The conversations that have changed since this was last cleared. */
  readonly changed = new Set<string>();

  /** A condition for the direct messages, this network's room, and the room of no network. */
  readonly #shown: string;

  /** A network's id is in hex. */
  constructor(private readonly db: Database, private readonly network: string) {
    this.#shown = `network IN ('${UNASSIGNED}', '${network}')`;
  }

  /**
   * A hybrid logical clock: the time of day, or one more than every clock seen, so that a reply
   * sorts after its question. Past HORIZON, only the conversation's own clocks count, so that one
   * peer cannot raise the clock of other conversations.
   */
  nextClock(conversation: string): number {
    const seen = this.db.value<number>("SELECT max(clock) FROM messages") ?? 0;
    const natural = Math.min(Math.max(seen + 1, Date.now()), HORIZON);
    return Math.max(natural, this.#lastClock(conversation) + 1);
  }

  admitsClock(conversation: string, clock: number): boolean {
    return clock <= Math.max(HORIZON, this.#lastClock(conversation)) + MAX_LEAP;
  }

  add(
    letter: Letter,
    content: Content,
    { conversation, toName, isOwn, state }: MessageMetadata,
  ): void {
    // One that has come in two networks is shown in all.
    this.db.run(
      `INSERT INTO messages VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
       ON CONFLICT DO UPDATE SET network = '${UNASSIGNED}'`,
      ...[letter.id, conversation, letter.clock, fingerprintOf(letter.from), letter.name, toName],
      ...[JSON.stringify(content), letter.size, state, +isOwn, +isOwn],
      conversation === ROOM ? this.network : UNASSIGNED,
    );
    this.changed.add(conversation);
  }

  /** Follows `Spool.adopt`. */
  adopt(from: string, id?: string): void {
    const sql = "UPDATE messages SET network = ? WHERE conversation = ? AND network = ?";
    this.db.run(id ? `${sql} AND id = ?` : sql, this.network, ROOM, from, ...id ? [id] : []);
    this.changed.add(ROOM);
  }

  /** Marks the conversation as changed even if the state is the same, as when a chunk has come. */
  setState(id: string, state: MessageReport["state"]): void {
    const sql = "UPDATE messages SET state = ? WHERE id = ? RETURNING conversation";
    for (const conversation of this.db.column<string>(sql, state, id)) {
      this.changed.add(conversation);
    }
  }

  queuedIn(conversation: string): string[] {
    const sql = "SELECT id FROM messages WHERE conversation = ? AND state = 'queued'";
    return this.db.column(sql, conversation);
  }

  markRead(conversation: string, upTo: string): void {
    const count = this.db.run(
      `UPDATE messages INDEXED BY messages_unread SET is_read = 1
       WHERE conversation = ? AND is_read = 0 AND ${this.#shown}
         AND (clock, id) <= (SELECT clock, id FROM messages WHERE id = ?)`,
      conversation,
      upTo,
    );
    if (count > 0) this.changed.add(conversation);
  }

  get(id: string): MessageReport | undefined {
    return this.#select("WHERE id = ?", id)[0];
  }

  startingWith(start: string): MessageReport {
    const found = this.#select("WHERE id >= ? AND id < ? LIMIT 2", start, `${start}g`);
    if (found.length === 1) return found[0];
    throw new Failure(
      `${found.length === 0 ? "No message has" : "Several messages have"} the id ${start}`,
      "`fieldhop inbox --json` shows the whole ids.",
    );
  }

  fileKey(id: string): string | undefined {
    return this.db.value("SELECT content ->> '$.file.key' FROM messages WHERE id = ?", id);
  }

  /** The newest that match, oldest first. */
  page({ box, conversation, before, isEverywhere, limit }: MessageQuery): MessageReport[] {
    const filters = ([
      ["is_own = ?", box && +(box === "outbox")],
      ["conversation = ?", conversation],
      ["(clock, id) < (SELECT clock, id FROM messages WHERE id = ?)", before],
    ] as const).filter(([, value]) => value !== undefined);
    const where = [isEverywhere ? "TRUE" : this.#shown, ...filters.map(([test]) => test)].join(
      " AND ",
    );
    const values = filters.map(([, value]) => value!);
    const order = "ORDER BY clock DESC, id DESC LIMIT ?";
    return this.#select(`WHERE ${where} ${order}`, ...values, limit).reverse();
  }

  /** Each conversation's last message and unread count, the latest first. */
  overview(): { last: MessageReport; unread: number }[] {
    const { db } = this;
    const next = "SELECT min(conversation) FROM messages WHERE conversation > ?";
    const unread = `SELECT count(*) FROM messages INDEXED BY messages_unread
      WHERE conversation = ? AND is_read = 0 AND ${this.#shown}`;
    const clocks = new Map<string, number>();
    // Skips from one conversation to the next in the index, to avoid scanning every message.
    for (let name: string | undefined = ""; (name = db.value<string>(next, name));) {
      clocks.set(name, this.#lastClock(name));
    }
    return [...clocks].sort(([, a], [, b]) => b - a).map(([conversation]) => ({
      last: this.page({ conversation, limit: 1 })[0],
      unread: db.value<number>(unread, conversation)!,
    })).filter(({ last }) => last);
  }

  #lastClock(conversation: string): number {
    const sql = "SELECT max(clock) FROM messages WHERE conversation = ?";
    return this.db.value(sql, conversation) ?? 0;
  }

  #select(clauses: string, ...values: (string | number)[]): MessageReport[] {
    return this.db.all<Row>(`SELECT * FROM messages ${clauses}`, ...values).map((row) => {
      const { id, conversation, state, size } = row;
      const { text, time, file }: Content = JSON.parse(row.content);
      return {
        id,
        from: row.from_name,
        to: row.to_name,
        text,
        state,
        conversation,
        author: { name: row.from_name, fingerprint: row.author, isNewKey: false },
        isOwn: row.is_own === 1,
        isRead: row.is_read === 1,
        time: new Date(time).toISOString(),
        file: file && { name: file.name, size, received: this.#received(row) },
      };
    });
  }

  #received({ id, size, state }: Row): number {
    if (state !== "arriving") return size;
    const chunks = this.db.value<number>("SELECT count(*) FROM chunks WHERE id = ?", id)!;
    return Math.min(size - 1, chunks * CHUNK_SIZE);
  }
}
