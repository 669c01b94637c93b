// A laptop of the virtual mesh: the shipped chat and guests' API, over a real chat.db.
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { Failure } from "../../../src/base/failure.ts";
import { Chat } from "../../../src/chat/chat.ts";
import { ChatClient } from "../../../src/chat/client.ts";
import { Engine } from "../../../src/chat/engine.ts";
import { chatHandlers } from "../../../src/chat/handlers.ts";
import { Database, DiskTrouble } from "../../../src/chat/store/database.ts";
import { readSettings } from "../../../src/config/settings.ts";
import { Contacts } from "../../../src/directory/contacts.ts";
import { fingerprintOf, NodeKeys } from "../../../src/directory/keys.ts";
import { GuestApi } from "../../../src/guests/api.ts";
import { Refusal } from "../../../src/http/refusal.ts";
import { parsePrefix } from "../../../src/ip/prefix.ts";

const NETWORK = "0a";
const SUBNETS = [parsePrefix("10.0.0.0/16")];
const NO_FILE = { save: () => Promise.resolve(), settled: () => Promise.resolve() };
/** As the worker. */
const IDLE_ROUNDS = 4;

/** A disk that is full takes no write at all, since each needs room in the log. */
class Disk extends Database {
  isFull = () => false;

  override run(sql, ...values) {
    const count = super.run(sql, ...values);
    if (count > 0 && /^\s*(INSERT|UPDATE|DELETE)/.test(sql) && this.isFull?.()) {
      throw new DiskTrouble("The disk is full", "Make room.");
    }
    return count;
  }
}

export class Laptop {
  side = 0;
  skew = 0;
  isFull = false;
  /** While it runs. */
  chat;
  api;
  engine;
  #run;
  /** Who has been answered since it started, and its guests' visits. */
  #greeted;
  #visits = new Map();

  constructor(private mesh, number, values = {}) {
    this.name = `n${number}`;
    this.keys = new NodeKeys(mesh.bytes(32).toString("hex"));
    this.fingerprint = fingerprintOf(this.keys.publicKey);
    this.settings = readSettings({ values, locate: () => "" });
    this.endpoint = { address: `10.0.0.${number}`, port: this.settings.chat.port };
    this.contacts = new Contacts(NO_FILE, { network: NETWORK, self: () => this, warn() {} });
    this.db = new Disk(join(mesh.folder, `${this.name}.db`), { isChecked: true });
    this.db.isFull = () => this.isFull;
    this.client = Object.assign(new ChatClient(), {
      link: { ask: async (name, parameters) => await this.handlers[name](parameters) },
    });
    mesh.closing.use(this.db);
  }

  get isOpen() {
    return this.chat !== undefined;
  }

  start() {
    const { mesh, contacts } = this;
    const run = this.#run = mesh.runOn(this);
    const announce = () => mesh.inReachOf(this).concat(this).forEach((it) => this.#sendCard(it));
    this.#greeted = new Set();
    const host = {
      settings: { ...this.settings, state_dir: mesh.folder },
      identity: { keys: this.keys },
      network: NETWORK,
      contacts,
      name: this.name,
      directory: {
        announce,
        named: () => [],
        hopsTo: (key) => this.#greeted.has(key) ? 1 : Infinity,
        sharedKeys: { holdersOf() {} },
      },
      subnets: () => SUBNETS,
      traffic: () => Promise.resolve({ sent: 0, received: 0 }),
      releaseMemory() {},
      warn() {},
    };
    const chat = this.chat = new Chat(host, run, this.#threadClass(run));
    this.handlers = chatHandlers(() => chat, contacts, announce);
    // That would write a file in real time.
    chat.history.mark = () => {};
    chat.thread.wake();
    const publishVisits = () => {
      const before = chat.guests.digest;
      chat.guests.setOwn(
        [...this.#visits].flatMap(([key, it]) => chat.guests.isHere(key) ? it.signed : []),
      );
      if (chat.guests.digest !== before) {
        for (const delay of [0, 1_000, 3_000]) run.after(delay, announce);
      }
    };
    publishVisits();
    for (const delay of [0, 400]) run.after(delay, announce);
    const self = { ...this.person, isNewKey: false };
    this.api = new GuestApi({
      env: run,
      settings: this.settings,
      chat: () => chat,
      self: () => self,
      people: () => [
        self,
        ...contacts.correspondents.map(({ key, box, name, fingerprint }) => ({
          key,
          box,
          name,
          fingerprint,
        })),
      ],
      enter: (visit, signed) => {
        if (!chat.guests.meet(visit)) throw new Refusal(409, "You have been elsewhere", "");
        this.#visits.set(visit.key, { ...visit, signed });
        publishVisits();
      },
      heardFrom() {},
      guest: (key) => this.#visits.get(key),
    });
  }

  /** As by a power cut: nothing is said to anyone. */
  stop() {
    if (this.#run) this.#run.hasEnded = true;
    this.chat = this.api = this.engine = undefined;
  }

  get person() {
    const { name, fingerprint, keys: { publicKey: key, box } } = this;
    return { key, box, name, fingerprint };
  }

  send(to, { text, file, ...options }) {
    return this.client.send(to, text, file, options);
  }

  act(action, id) {
    return this.client[action](id);
  }

  messages(query = {}) {
    return this.client.messages({ limit: 1000, ...query });
  }

  conversations() {
    return this.client.conversations();
  }

  markSeen(ids) {
    return this.client.markSeen(ids);
  }

  async file(message) {
    return Buffer.concat(await Array.fromAsync(this.client.download(message)));
  }

  /** For the log of a history that has failed. */
  describe() {
    const { db, chat: { card: { room, cargo, seeks } }, fingerprint, keys } = this;
    const letters = db.column(`SELECT concat_ws(' ', substr(id, 1, 4), content ->> 'text', role,
      substr(recipient, 1, 4), missing, state, is_file_gone) FROM letters LEFT JOIN messages USING (id)`);
    const owed = db.column("SELECT substr(id, 1, 4) || ' ' || kind FROM guest_receipts");
    return JSON.stringify({
      key: keys.publicKey.slice(0, 4),
      fingerprint,
      room,
      cargo,
      seeks,
      letters,
      owed,
    });
  }

  #sendCard(to) {
    if (to === this) return void this.mesh.sent.cards++;
    const card = { ...this.person, addresses: [this.endpoint.address], chat: this.chat.card };
    this.mesh.carry(this, to, () => {
      const { port } = card.chat;
      if (to.contacts.meet({ ...card, port, heardAt: Date.now() })) to.chat.contactsChanged();
      const isNew = !to.#greeted.has(card.key) || !this.#greeted.has(to.keys.publicKey);
      to.#greeted.add(card.key);
      to.chat.heard(card);
      if (isNew && this.chat) to.#sendCard(this);
    });
  }

  /** In place of the worker, which also ends when it is idle, and starts when it is needed. */
  #threadClass(run) {
    const { mesh, db, endpoint } = this;
    const send = (datagram, { address }) => {
      const to = mesh.laptops.find((it) => it.endpoint.address === address);
      mesh.sent.octets += datagram.length;
      mesh.sent.addresses.add(address);
      mesh.carry(this, to, () => {
        if (to.engine) to.engine.exchanges.receive(datagram, endpoint);
        else to.chat.thread.wake();
        to.idleRounds = 0;
      }, datagram.length);
    };
    const reportError = (error) => error instanceof DiskTrouble || mesh.errors.push(error);
    const start = (launch, listener) => {
      this.idleRounds = 0;
      const upkept = (isIdle) => {
        this.idleRounds = isIdle ? this.idleRounds + 1 : 0;
        if (this.idleRounds <= IDLE_ROUNDS) return;
        run.after(0, () => {
          this.engine?.[Symbol.dispose]();
          this.engine = undefined;
        });
      };
      return this.engine ??= new Engine(launch(), {
        ...listener,
        env: run,
        db,
        send,
        upkept,
        reportError,
      });
    };
    const running = () => run.hasEnded ? undefined : this.engine;
    const keep = (listener) => this.listener = listener;
    return class {
      constructor(launch, _key, _isConfined, listener) {
        keep(listener);
        this.wake = () => running() ?? start(launch, listener);
      }

      tell(name, ...values) {
        try {
          running()?.calls[name](...values);
        } catch (error) {
          reportError(error);
        }
      }

      async ask(name, ...values) {
        if (run.hasEnded) throw new Failure("Chat has stopped", "");
        return await this.wake().calls[name](...values);
      }
    };
  }
}
