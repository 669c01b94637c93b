// What has truly happened in a history, against which every person's reports are checked.
import assert from "node:assert/strict";
import { effectOfDeleting } from "../../../src/chat/model/states.ts";
import { ROOM } from "../../../src/control/chat_reports.ts";

export class Ledger {
  /** By text, which is each one's own. */
  #written = new Map();
  #counts = {};

  constructor(private mesh) {}

  write(author, to, question, bytes) {
    const text = `m${this.#written.size}`;
    const replyTo = question?.id;
    const written = {
      author,
      recipient: this.mesh.people.find(({ fingerprint }) => fingerprint === to),
      question: question?.text,
      bytes,
      outgoing: { text, token: text, replyTo, file: bytes && { name: "f", bytes } },
      /** Who has had all of it, has deleted it, and has acknowledged it. */
      had: new Set(),
      deleted: new Set(),
      acknowledged: new Set(),
    };
    this.#written.set(text, written);
    return written;
  }

  /** Call what it gives once the action has succeeded. */
  async acting(person, action, message) {
    const written = this.#written.get(message.text);
    const effect = effectOfDeleting(message);
    await this.#look(person);
    return () => {
      if (action === "acknowledge") return written.acknowledged.add(person);
      written.deleted.add(person);
      if (effect === "cancels") written.isCancelled = true;
      else if (action === "withdraw" || effect === "withdraws") written.isWithdrawn = true;
    };
  }

  async checkStates() {
    const views = await this.#views();
    for (const [person, view] of views) {
      for (const message of view.values()) this.#checkMessage(person, message);
    }
    for (const written of this.#written.values()) {
      const { author, isAccepted, deleted, outgoing: { text } } = written;
      const isThere = views.get(author)?.has(text);
      assert.ok(isThere !== false || !isAccepted || deleted.has(author), `${text} is lost`);
    }
  }

  /** What has not come yet, though nothing shows why it should not. */
  async missing() {
    const views = await this.#views();
    const missing = this.mesh.people.filter((it) => !views.has(it)).map((it) =>
      `${it.name} is closed`
    );
    for (const [text, written] of missing.length > 0 ? [] : this.#written) {
      const lacks = (what) => missing.push(`${text}: ${what}`);
      if (written.isWithdrawn) this.#findUnwithdrawn(written, views, lacks);
      else if (written.isAccepted && !written.isCancelled) this.#findMissing(written, views, lacks);
    }
    return missing;
  }

  async checkOrder() {
    for (const [person, view] of await this.#views()) {
      const texts = [...view.keys()];
      for (const [at, text] of texts.entries()) {
        const { question } = this.#written.get(text);
        assert.ok(texts.indexOf(question) < at, `${text} is before ${question} at ${person.name}`);
      }
    }
  }

  tally() {
    for (const { isAccepted, isCancelled, isWithdrawn, acknowledged } of this.#written.values()) {
      this.#count(isAccepted ? "accepted" : "refused");
      if (isCancelled || isWithdrawn) this.#count(isCancelled ? "cancelled" : "withdrawn");
      if (acknowledged.size > 0) this.#count("acknowledged");
    }
    return this.#counts;
  }

  #count(name) {
    this.#counts[name] = (this.#counts[name] ?? 0) + 1;
  }

  async #views() {
    const views = new Map();
    for (const person of this.mesh.people) {
      if (person.isOpen) views.set(person, await this.#look(person));
    }
    // Those who are off may have had more since they were last looked at.
    for (const person of this.mesh.people.filter((it) => !it.isOpen)) this.#lookAtDisk(person);
    return views;
  }

  /** A person's messages by text. It notes which of them can be read whole. */
  async #look(person) {
    const view = new Map();
    for (const message of (await person.messages()).filter((it) => !it.withdraws)) {
      const { text, state, file, conversation } = message;
      assert.ok(!view.has(text), `${text} is twice at ${person.name}`);
      view.set(text, message);
      const written = this.#written.get(text);
      assert.ok(written, `"${text}" is shown at ${person.name}`);
      written.id = message.id;
      if (written.had.has(person) || state === "arriving" || file?.isGone) continue;
      // A guest leaves a room's file at the laptop until it is wanted.
      const isAtLaptop = person.stored && conversation === ROOM && !message.isOwn;
      const isRight = !file || isAtLaptop || (await person.file(message))?.equals(written.bytes);
      assert.ok(isRight, `The file of ${text} is wrong at ${person.name}`);
      written.had.add(person);
    }
    return view;
  }

  #lookAtDisk(person) {
    for (const written of this.#written.values()) {
      const entry = person.stored?.entries.get(written.id);
      const has = person.db
        ? person.db.value("SELECT 1 FROM messages WHERE id = ?", written.id ?? "") &&
          this.#holds(person, written)
        : entry && (!entry.size || !written.recipient || person.stored.files.has(written.id));
      if (has) written.had.add(person);
    }
  }

  /** By its disk, as a carrier too. */
  #holds({ db }, { id = "", bytes }) {
    const octets = db.value("SELECT total(length(bytes) - 16) FROM chunks WHERE id = ?", id);
    return this.#knows({ db }, id) && octets === (bytes?.length ?? 0);
  }

  #knows({ db, stored }, id) {
    const sql = "SELECT 1 FROM letters WHERE id = ?1 UNION SELECT 1 FROM messages WHERE id = ?1";
    return db ? db.value(sql, id) !== undefined : stored.entries.has(id);
  }

  #checkMessage(person, message) {
    const { id, text, state, isOwn, hasLeft, isDeclined, receipts, acknowledgedBy = [] } = message;
    const written = this.#written.get(text);
    const { author, recipient, had, deleted, acknowledged } = written;
    const holds = (claim, isTrue) => assert.ok(isTrue, `${person.name} says of ${text}: ${claim}`);
    const others = this.mesh.people.filter((it) => it !== person);
    const who = ({ fingerprint }) => others.find((it) => it.fingerprint === fingerprint);
    holds("it is for me", !recipient || [author, recipient].includes(person));
    holds("it is there", written.isAccepted && !written.isCancelled && !deleted.has(person));
    holds("who wrote it", isOwn === (person === author));
    if (message.isAcknowledged) holds("I have acknowledged it", acknowledged.has(person));
    if (message.file?.isUnavailable) this.#count("unavailable");
    if (message.refusal) this.#count("refusals");
    if (!isOwn) return;
    if (!hasLeft) holds("it has not left", !others.some((it) => this.#knows(it, id)));
    if (state === "delivered") holds(state, had.has(recipient));
    if (state === "carried") {
      written.wasCarried ||= deleted.has(recipient) ||
        others.some((it) => had.has(it) || (it.db && this.#holds(it, written)));
      holds(state, written.wasCarried);
    }
    if (isDeclined) {
      holds("declined", deleted.has(recipient) && !had.has(recipient));
      this.#count("declined");
    }
    for (const it of receipts?.has ?? []) holds(`${it.name} has it`, had.has(who(it)));
    for (const it of acknowledgedBy) holds(`${it.name} acknowledged`, acknowledged.has(who(it)));
  }

  #findUnwithdrawn({ outgoing: { text } }, views, lacks) {
    for (const [person, view] of views) if (view.has(text)) lacks(`${person.name} still has it`);
  }

  #findMissing(written, views, lacks) {
    const { author, recipient, had, deleted, acknowledged, outgoing: { text } } = written;
    const own = views.get(author).get(text);
    const isKeptBy = (it) => had.has(it) && !deleted.has(it);
    // A room's message spreads from laptops, and only from those who have not deleted it.
    const hasSource = recipient ? own : this.mesh.laptops.some(isKeptBy);
    for (const person of recipient ? [recipient] : this.mesh.people) {
      const message = views.get(person).get(text);
      if (deleted.has(person) || had.has(person)) continue;
      const isDue = hasSource && (recipient || !person.laptop || !deleted.has(person.laptop));
      if (isDue) lacks(`${person.name} lacks it`);
      else if (message && !message.file.isUnavailable && !message.file.isGone) {
        lacks(`${person.name} is not told why its file does not come`);
      }
    }
    if (!own) return;
    if (recipient && own.state !== "delivered" && !own.isDeclined) lacks("no receipt");
    if (
      !recipient && own.state === "queued" &&
      this.mesh.laptops.some((it) => it !== author && isKeptBy(it))
    ) {
      lacks("queued");
    }
    if ((own.acknowledgedBy?.length ?? 0) < acknowledged.size) lacks("an acknowledgement");
    for (const { fingerprint, name } of own.receipts?.lacks ?? []) {
      const person = this.mesh.people.find((it) => it.fingerprint === fingerprint);
      const isTold = isKeptBy(person) && ![author, person].some((it) => deleted.has(it.laptop));
      if (isTold) lacks(`${name} is listed as lacking it`);
    }
  }
}
