// The messages that this node's user sees in one network, and the questions that are asked of them.
import type { SQLInputValue } from "node:sqlite";
import { Failure } from "../../base/failure.ts";
import {
  type ArrivalPage,
  type ArrivalQuery,
  type MessageQuery,
  type MessageReport,
  ROOM,
} from "../../control/chat_reports.ts";
import { UNASSIGNED } from "../../directory/networks.ts";
import type { Arrival } from "../model/arrival.ts";
import { CHUNK_SIZE } from "../model/letter.ts";
import type { Message } from "../model/message.ts";
import { compareOrder } from "../model/order.ts";
import { reportOf, type ReportSource } from "../model/report.ts";
import { matcherFor, searchedText } from "../model/search.ts";
import { ArrivalLog } from "./arrivals.ts";
import type { Database } from "./database.ts";
import type { MessageTable } from "./message_table.ts";

const ONLY = {
  unread: "is_read = 0",
  urgent: "is_urgent = 1 AND is_own = 0 AND id NOT IN (SELECT id FROM acknowledgements)",
};
/** As `compareOrder`. */
const ORDER = "place, clock, id";
const ORDER_OF_ID = `(SELECT ${ORDER} FROM messages WHERE id = ?)`;
/** Messages that a search reads at a time. */
const SCAN = 1000;

export class History {
  /** A condition for the direct messages, this network's room, and the room of no network. */
  readonly #shown: string;
  readonly #source: ReportSource;

  /** A network's id is in hex. */
  constructor(
    private readonly db: Database,
    private readonly messages: MessageTable,
    private readonly network: string,
  ) {
    this.#shown = `network IN ('${UNASSIGNED}', '${network}')`;
    this.#source = {
      get: (id) => messages.get(id),
      acknowledgersOf: (id) =>
        db.all(
          `SELECT name, fingerprint, at, written_at writtenAt FROM acknowledgements
           WHERE id = ? ORDER BY rowid`,
          id,
        ),
      recordsTimes: true,
      received: ({ id }) =>
        CHUNK_SIZE * db.value<number>("SELECT count(*) FROM chunks WHERE id = ?", id)!,
    };
  }

  add({ message, moved, acknowledged }: Arrival, writtenAt: number, now: number): void {
    const { messages, db, network } = this;
    const arrivedAt = message.state === "arriving" ? now : undefined;
    messages.insert(
      { ...message, arrivedAt, network },
      message.conversation === ROOM ? network : UNASSIGNED,
    );
    for (const { id, place } of moved) messages.update(id, () => ({ place }));
    if (!acknowledged) return;
    const { fingerprint, name } = message.author;
    const sql = "INSERT OR IGNORE INTO acknowledgements VALUES (?, ?, ?, ?, ?)";
    db.run(sql, acknowledged.id, fingerprint, name, now, writtenAt);
    messages.changed.add(acknowledged.conversation);
  }

  /** For one that has come in two networks. */
  showEverywhere(id: string): void {
    this.db.run("UPDATE messages SET network = ? WHERE id = ?", UNASSIGNED, id);
    this.messages.touch(id);
  }

  /** Follows `Spool.adopt`. */
  adopt(from: string, id?: string): void {
    const sql = "UPDATE messages SET network = ? WHERE conversation = ? AND network = ?";
    this.db.run(id ? `${sql} AND id = ?` : sql, this.network, ROOM, from, ...id ? [id] : []);
    if (!id) {
      this.db.run("UPDATE messages SET arrived_in = ? WHERE arrived_in = ?", this.network, from);
    }
    this.messages.changed.add(ROOM);
  }

  markRead(conversation: string, upTo: string): void {
    const count = this.db.run(
      `UPDATE messages INDEXED BY messages_unread SET is_read = 1
       WHERE conversation = ? AND is_read = 0 AND ${this.#shown} AND (${ORDER}) <= ${ORDER_OF_ID}`,
      conversation,
      upTo,
    );
    if (count > 0) this.messages.changed.add(conversation);
  }

  /** Others' whole files in any room, in the order that they came. */
  othersFiles(): { id: string; size: number }[] {
    return this.db.all(
      `SELECT id, size FROM messages INDEXED BY messages_with_files WHERE size > 0 AND is_file_gone = 0
       AND conversation = '${ROOM}' AND is_own = 0 AND state != 'arriving' ORDER BY rowid`,
    );
  }

  conversationsWithArrivals(): string[] {
    return this.db.column(
      `SELECT DISTINCT conversation FROM messages INDEXED BY messages_with_files
       WHERE size > 0 AND is_file_gone = 0 AND state = 'arriving'`,
    );
  }

  /** Hidden ones too. */
  get(id: string): MessageReport | undefined {
    const message = this.messages.get(id);
    return message && this.report(message);
  }

  report(message: Message): MessageReport {
    return reportOf(message, this.#source);
  }

  startingWith(start: string): Message {
    const clauses = "WHERE id >= ? AND id < ? AND NOT is_hidden LIMIT 2";
    const found = this.messages.select(clauses, start, `${start}g`);
    if (found.length === 1) return found[0];
    throw found.length === 0
      ? new Failure("No message here has that id", "It may have been deleted or withdrawn.")
      : new Failure(`Several messages have the id ${start}`, "Give more of the id.");
  }

  /** Oldest first. */
  page(query: MessageQuery): MessageReport[] {
    const found = query.search === undefined ? this.#select(query) : this.#search(query);
    return found.sort(compareOrder).map((it) => this.report(it));
  }

  /** Others' messages, in the order that they came. */
  arrivals(
    { after, conversation, isUnread, isEverywhere, last, limit }: ArrivalQuery,
  ): ArrivalPage {
    const { db } = this;
    const log = new ArrivalLog(db);
    const start = log.find(after);
    const matching = (columns: string) =>
      `SELECT ${columns} FROM messages INDEXED BY messages_by_serial
       WHERE serial > ?1 AND serial <= ?2 AND NOT is_own AND NOT is_hidden
       AND ${isEverywhere ? "TRUE" : this.#shown} AND ${isUnread ? ONLY.unread : "TRUE"}
       AND conversation = coalesce(?3, conversation) ORDER BY serial`;
    const rest = [log.last, conversation ?? null];
    const skipped = last &&
      db.value<number>(`${matching("serial")} DESC LIMIT 1 OFFSET ?4`, start.serial, ...rest, last);
    const found = db.all<{ id: string; serial: number }>(
      `${matching("id, serial")} LIMIT ?4`,
      skipped || start.serial,
      ...rest,
      limit,
    );
    const hasMore = found.length === limit;
    return {
      messages: found.map(({ id, serial }) => ({ ...this.get(id)!, cursor: log.cursorAt(serial) })),
      cursor: log.cursorAt(hasMore ? found.at(-1)!.serial : log.last),
      hasMore,
      ...start.wasRestored && { wasRestored: true },
    };
  }

  /** Each conversation's last message and unread count, the latest first. */
  overview(): { last: MessageReport; unread: number }[] {
    const { db } = this;
    const next = "SELECT min(conversation) FROM messages WHERE conversation > ?";
    const unread = `SELECT count(*) FROM messages INDEXED BY messages_unread
      WHERE conversation = ? AND is_read = 0 AND ${this.#shown}`;
    const lasts: Message[] = [];
    // Skips from one conversation to the next in the index, to avoid scanning every message.
    for (let name: string | undefined = ""; (name = db.value<string>(next, name));) {
      lasts.push(...this.#select({ conversation: name, limit: 1 }));
    }
    return lasts.sort((a, b) => compareOrder(b, a)).map((last) => ({
      last: this.report(last),
      unread: db.value<number>(unread, last.conversation)!,
    }));
  }

  #search(query: MessageQuery): Message[] {
    const matches = matcherFor(query.search!);
    const from = query.after === undefined ? "before" : "after";
    const found: Message[] = [];
    for (let id = query[from]; found.length < query.limit;) {
      const read = this.#select({ ...query, [from]: id, limit: SCAN });
      found.push(...read.filter((it) => matches(searchedText(it))));
      if (read.length < SCAN) break;
      id = read.at(-1)!.id;
    }
    return found.slice(0, query.limit);
  }

  /** From the end that the limit keeps. */
  #select(
    { box, conversation, before, after, ids, isEverywhere, only, limit }: MessageQuery,
  ): Message[] {
    const given: [test: string, value: SQLInputValue | undefined][] = [
      ["is_own = ?", box && +(box === "outbox")],
      ["conversation = ?", conversation],
      [`(${ORDER}) < ${ORDER_OF_ID}`, before],
      [`(${ORDER}) > ${ORDER_OF_ID}`, after],
      ["id IN (SELECT value FROM json_each(?))", ids && JSON.stringify(ids)],
    ];
    const filters = given.filter(([, value]) => value !== undefined);
    const tests = [
      isEverywhere ? "TRUE" : this.#shown,
      "NOT is_hidden",
      only ? ONLY[only] : "TRUE",
      ...filters.map(([test]) => test),
    ];
    const index = only ? `INDEXED BY messages_${only}` : "";
    const order = after === undefined ? "place DESC, clock DESC, id DESC" : ORDER;
    return this.messages.select(
      `${index} WHERE ${tests.join(" AND ")} ORDER BY ${order} LIMIT ?`,
      ...filters.map(([, value]) => value!),
      limit,
    );
  }
}
