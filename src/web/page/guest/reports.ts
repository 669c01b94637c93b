// A guest's entries, as the reports that a router gives of its own messages.
import { compareOrder } from "../../../chat/model/order.ts";
import { isAcknowledgement } from "../../../chat/model/references.ts";
import { reportOf, type ReportSource } from "../../../chat/model/report.ts";
import { matcherFor, searchedText } from "../../../chat/model/search.ts";
import {
  type ConversationReport,
  type MessageQuery,
  type MessageReport,
  type Person,
  ROOM,
} from "../../../control/chat_reports.ts";
import type { KnownPerson } from "../../../guests/protocol.ts";
import type { Entries } from "./entries.ts";
import type { Entry, Store } from "./store.ts";

/** What is known of a message that is on its way, and is not stored. */
export interface Passing {
  progress(id: string): number | undefined;
  isAvailable(id: string): boolean;
  refusal(id: string): MessageReport["refusal"];
}

/** One moment of a store. */
export class Reports {
  readonly #entries: Entries;
  /** In order. */
  readonly #shown: Entry[];
  readonly #source: ReportSource;
  /** By fingerprint. */
  readonly #people = new Map<string, KnownPerson>();

  constructor({ entries, notes }: Store, private readonly passing: Passing) {
    const all = entries.all.sort(compareOrder);
    this.#entries = entries;
    this.#shown = all.filter(({ isHidden }) => !isHidden);
    for (const person of notes.people) this.#people.set(person.fingerprint, person);
    for (const { author, isOwn, content: { displayName } } of all) {
      if (isOwn || this.#people.has(author.fingerprint)) continue;
      this.#people.set(author.fingerprint, { ...author, isNewKey: false, displayName });
    }
    const acknowledgements = Map.groupBy(
      all.filter((it) => isAcknowledgement(it, entries.get(it.content.acknowledges ?? ""))),
      ({ content }) => content.acknowledges,
    );
    this.#source = {
      get: (id) => entries.get(id),
      acknowledgersOf(id) {
        const authors = acknowledgements.get(id)?.map(({ author }) => author) ?? [];
        return [...new Map(authors.map((it) => [it.key, it])).values()];
      },
      received: ({ id }) => passing.progress(id) ?? 0,
    };
  }

  recipient(fingerprint: string): KnownPerson | undefined {
    return this.#people.get(fingerprint);
  }

  /** The room first, and then the latest conversations. */
  conversations(): ConversationReport[] {
    const threads = Map.groupBy(this.#shown.toReversed(), ({ conversation }) => conversation);
    const people = [...this.#people.values()].sort((a, b) => a.name.localeCompare(b.name));
    const ids = new Set([ROOM, ...threads.keys(), ...people.map((it) => it.fingerprint)]);
    return [...ids].map((id) => {
      const entries = threads.get(id) ?? [];
      const unread = entries.filter(({ isRead }) => !isRead).length;
      return {
        id,
        peer: this.#people.get(id),
        unread,
        last: entries[0] && this.#report(entries[0]),
      };
    });
  }

  messages(query: MessageQuery): MessageReport[] {
    const { box, conversation, before, after, ids, only, search, limit } = query;
    const matches = search === undefined ? undefined : matcherFor(search);
    /** Nothing sorts beside a message that is not here. */
    const sideOf = (id: string, entry: Entry) => {
      const other = this.#entries.get(id);
      return other ? compareOrder(entry, other) : 0;
    };
    const isWaiting = ({ id, content, isOwn }: Entry) =>
      content.isUrgent && !isOwn && this.#source.acknowledgersOf(id).length === 0;
    const found = this.#shown.filter((it) =>
      (!box || it.isOwn === (box === "outbox")) &&
      (!conversation || it.conversation === conversation) &&
      (!before || sideOf(before, it) < 0) && (!after || sideOf(after, it) > 0) &&
      (!ids || ids.includes(it.id)) &&
      (!only || (only === "unread" ? !it.isRead : isWaiting(it))) &&
      (!matches || matches(searchedText(it)))
    );
    return (after ? found.slice(0, limit) : found.slice(-limit)).map((it) => this.#report(it));
  }

  #report(entry: Entry): MessageReport {
    const { id, isOwn, to, state, holders = [] } = entry;
    const report = reportOf(entry, this.#source);
    const { file, author, acknowledgedBy } = report;
    const describe = (person: Person) => this.#people.get(person.fingerprint) ?? person;
    const sent = state === "queued" ? this.passing.progress(id) : undefined;
    const fetched = !isOwn && state === "delivered" ? this.passing.progress(id) : undefined;
    const isUnavailable = state === "arriving" && !this.passing.isAvailable(id);
    const refusal = state === "queued" && this.passing.refusal(id);
    const { has = [], lacks = [] } = Object.groupBy(
      isOwn && !to ? this.#people.values() : [],
      ({ key }) => holders.includes(key) ? "has" : "lacks",
    );
    return {
      ...report,
      author: describe(author),
      ...acknowledgedBy && { acknowledgedBy: acknowledgedBy.map(describe) },
      ...file && sent !== undefined && { file: { ...file, sent } },
      ...file && fetched !== undefined && { file: { ...file, fetched } },
      ...file && isUnavailable && { file: { ...file, isUnavailable } },
      ...isOwn && !to && { receipts: { has, lacks } },
      ...refusal && { refusal },
    };
  }
}
