// The model's messages as rows of chat.db.
import type { SQLInputValue } from "node:sqlite";
import type { Messages } from "../model/arrival.ts";
import type { Message } from "../model/message.ts";
import type { Position } from "../model/order.ts";
import { takeSerial } from "./arrivals.ts";
import type { Database } from "./database.ts";
import { UnrecordedDepartures } from "./departures.ts";

const FILE_LOSSES = [undefined, "dropped", "abandoned"] as const;

function rowOf(message: Message) {
  return {
    id: message.id,
    conversation: message.conversation,
    clock: message.clock,
    place: message.place,
    gap_low: message.gap?.[0] ?? null,
    gap_high: message.gap?.[1] ?? null,
    author: message.author.fingerprint,
    from_name: message.author.name,
    to_name: message.toName,
    content: JSON.stringify(message.content),
    size: message.size,
    state: message.state,
    is_own: +message.isOwn,
    is_read: +message.isRead,
    is_hidden: +!!message.isHidden,
    is_urgent: +!!message.content.isUrgent,
    is_file_gone: FILE_LOSSES.indexOf(message.fileLoss),
    has_left: +!!message.hasLeft,
    is_declined: +!!message.isDeclined,
    token: message.token ?? null,
    peer: message.peer ? JSON.stringify(message.peer) : null,
    withdraws: message.withdraws ?? null,
    arrived_at: message.arrivedAt ?? null,
    delivered_at: message.deliveredAt ?? null,
  };
}

type Row = ReturnType<typeof rowOf> & { network: string; arrived_in: string | null };

function messageOf(row: Row): Message {
  return {
    id: row.id,
    conversation: row.conversation,
    clock: row.clock,
    place: row.place,
    gap: row.gap_low === null ? undefined : [row.gap_low, row.gap_high!],
    author: { name: row.from_name, fingerprint: row.author },
    toName: row.to_name,
    content: JSON.parse(row.content),
    size: row.size,
    state: row.state,
    isOwn: row.is_own === 1,
    isRead: row.is_read === 1,
    isHidden: row.is_hidden === 1,
    fileLoss: FILE_LOSSES[row.is_file_gone],
    hasLeft: row.has_left === 1,
    isDeclined: row.is_declined === 1,
    token: row.token ?? undefined,
    peer: row.peer ? JSON.parse(row.peer) : undefined,
    withdraws: row.withdraws ?? undefined,
    arrivedAt: row.arrived_at ?? undefined,
    deliveredAt: row.delivered_at ?? undefined,
    network: row.network || row.arrived_in || undefined,
  };
}

export class MessageTable implements Messages {
  /** The conversations that have changed since this was last cleared. */
  readonly changed = new Set<string>();
  readonly departures: UnrecordedDepartures;

  constructor(private readonly db: Database) {
    this.departures = new UnrecordedDepartures(db);
  }

  select(clauses: string, ...values: SQLInputValue[]): Message[] {
    const sql = `SELECT * FROM messages ${clauses}`;
    return this.db.all<Row>(sql, ...values).map((row) =>
      messageOf(this.departures.exist && row.state === "queued" ? { ...row, has_left: 1 } : row)
    );
  }

  get(id: string): Message | undefined {
    return this.select("WHERE id = ?", id)[0];
  }

  withToken(token: string | undefined): Message | undefined {
    return token === undefined ? undefined : this.select("WHERE token = ?", token)[0];
  }

  withdrawing(id: string): Message[] {
    return this.select("WHERE withdraws = ?", id);
  }

  below(clock: number): Position | undefined {
    return this.select("WHERE clock < ? ORDER BY clock DESC, id DESC LIMIT 1", clock)[0];
  }

  above(clock: number): Position | undefined {
    return this.select("WHERE clock >= ? ORDER BY clock, id LIMIT 1", clock)[0];
  }

  leastPlaceAfter(clock: number): number | undefined {
    const sql = `SELECT min(place) FROM messages INDEXED BY messages_moved
      WHERE place < clock AND clock > ?1 AND (gap_low < ?1 AND ?1 < gap_high) IS NOT TRUE`;
    return this.db.value(sql, clock);
  }

  placedAfter({ place, clock }: Position): Position[] {
    return this.select("INDEXED BY messages_by_place WHERE place > ? AND clock < ?", place, clock);
  }

  lastClockIn(conversation: string): number {
    const sql = "SELECT max(clock) FROM messages WHERE conversation = ?";
    return this.db.value(sql, conversation) ?? 0;
  }

  /** `network` is the one in which it is shown. */
  insert(message: Message, network: string): void {
    const serial = takeSerial(this.db);
    const row = { ...rowOf(message), network, arrived_in: message.network ?? null, serial };
    const names = Object.keys(row);
    const sql = `INSERT INTO messages (${names}) VALUES (${names.map(() => "?")})`;
    this.db.run(sql, ...Object.values(row));
    this.changed.add(message.conversation);
  }

  /** Writes only what differs, so that a change that is none needs no room on the disk. */
  update(id: string, change: (message: Message) => Partial<Message>): void {
    const [row] = this.db.all<Row>("SELECT * FROM messages WHERE id = ?", id);
    if (!row) return;
    const [message, before]: [Message, Record<string, unknown>] = [messageOf(row), row];
    const fields = Object.entries(rowOf({ ...message, ...change(message) }))
      .filter(([name, value]) => value !== before[name]);
    if (fields.length === 0) return;
    const sql = `UPDATE messages SET ${fields.map(([name]) => `${name} = ?`)} WHERE id = ?`;
    this.db.run(sql, ...fields.map(([, value]) => value), id);
    this.changed.add(message.conversation);
  }

  /** What is reported of it has changed, though its row has not. */
  touch(id: string): void {
    const conversation = this.db.value<string>(
      "SELECT conversation FROM messages WHERE id = ?",
      id,
    );
    if (conversation) this.changed.add(conversation);
  }

  /** Unlike a deletion, this lets it come again. */
  forget(id: string): void {
    this.touch(id);
    this.db.run("DELETE FROM messages WHERE id = ?", id);
  }
}
