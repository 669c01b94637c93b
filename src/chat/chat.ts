// Chat on a running router: between the directory, the contacts and the worker.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { type Cancellable, type Environment, realEnvironment } from "../base/environment.ts";
import { Failure } from "../base/failure.ts";
import { NODE_NAME } from "../base/values.ts";
import type { Settings } from "../config/settings.ts";
import {
  type Contact,
  type Contacts,
  type Correspondent,
  runsChat,
} from "../directory/contacts.ts";
import type { Directory } from "../directory/directory.ts";
import { fingerprintOf, type NodeKeys } from "../directory/keys.ts";
import type { Card, ChatCard } from "../directory/messages.ts";
import { NOT_YET_JOINED } from "../directory/networks.ts";
import type { Prefix } from "../ip/prefix.ts";
import { CatchUp } from "./catch_up.ts";
import { Changes } from "./changes.ts";
import { ChatThread, type ThreadListener } from "./chat_thread.ts";
import { GuestDirectory } from "./guests/directory.ts";
import { HistoryWatch } from "./lost_history.ts";
import { EMPTY_DIGEST } from "./store/digest.ts";
import type { Summary } from "./sync/announce_timer.ts";
import type { Traffic } from "./sync/own_traffic.ts";
import type { PeerLocation } from "./sync/peer.ts";
import { subnetOf } from "./transport/sockets.ts";

/** New letters to the room are pushed to every peer that was heard in this run, or within this time. */
const MEMBERSHIP = 24 * 3_600_000;
const ANSWERS_TIME = 1_000;

export interface ChatHost {
  readonly settings: Settings;
  readonly identity: { readonly keys: NodeKeys };
  readonly network: string;
  readonly contacts: Contacts;
  readonly name: string;
  readonly isConfined: boolean;
  readonly directory: Pick<Directory, "announce" | "named" | "hopsTo" | "sharedKeys">;
  /** The mesh addresses, as they are now. */
  subnets(): Prefix[];
  traffic(): Promise<Traffic>;
  /** Called after the worker has ended, so that its memory can go back to the system. */
  releaseMemory(): void;
  /** Rate-limited, because other nodes can cause warnings. */
  warn(text: string): void;
}

type Thread = Pick<ChatThread, keyof ChatThread>;

export class Chat {
  readonly changes = new Changes();
  /** The same for all that a guest's page may be waiting for. It names no conversation. */
  readonly guestChanges = new Changes();
  readonly thread: Thread;
  readonly guests: GuestDirectory;
  readonly history: HistoryWatch;
  #summary: Summary = { room: EMPTY_DIGEST, cargo: EMPTY_DIGEST, seeks: [] };
  readonly #catchUp: CatchUp;
  #awaited = new Set<string>();
  #isChecked = false;
  #hasFailed = false;
  #lately: Cancellable | undefined;

  /** A simulation gives its own clock, and runs the engine in place of a worker. */
  constructor(
    private readonly host: ChatHost,
    private readonly env: Environment = realEnvironment,
    Thread: new (...values: ConstructorParameters<typeof ChatThread>) => Thread = ChatThread,
  ) {
    this.#catchUp = new CatchUp(env, () => host.directory.announce());
    const { settings: { chat: settings, state_dir }, name, network } = host;
    const path = join(resolve(state_dir), "chat.db");
    this.history = new HistoryWatch(resolve(state_dir), host.warn);
    this.guests = new GuestDirectory({
      contacts: host.contacts,
      key: () => host.identity.keys.publicKey,
      visitsAt: (key) => this.thread.ask("visitsAt", this.#locate(host.contacts.get(key)!)),
      heardLately: () => this.heardLately(),
      changed: () => {
        this.thread.tell("placeGuests", this.guests.places);
        this.contactsChanged();
      },
    });
    const launch = () => ({
      guests: this.guests.places,
      path,
      isChecked: this.#isChecked,
      seed: host.identity.keys.seed,
      name,
      network,
      settings,
      subnets: host.subnets(),
      contacts: host.contacts.correspondents.filter((it) => it.network === network && !it.visit)
        .sort((a, b) => b.heardAt - a.heardAt).map((it) => this.#locate(it)),
    });
    const key = () => host.identity.keys.publicKey;
    this.thread = new Thread(
      () => (this.history.check(), launch()),
      key,
      host.isConfined,
      this.#listener(),
    );
    // An existing database may hold undelivered letters.
    if (existsSync(path)) this.#takeStock().catch(() => {});
  }

  get card(): ChatCard {
    const { identity: { keys: { box } }, settings: { chat: { port, displayName } } } = this.host;
    return {
      version: 1,
      box,
      port,
      ...this.#summary,
      displayName: displayName || undefined,
      ...this.guests.news,
    };
  }

  /** Two parts of the mesh may have met. */
  meeting(): void {
    if (this.#summary.room !== EMPTY_DIGEST || this.guests.digest) this.#catchUp.meeting();
  }

  /** The contacts have taken the card already. */
  heard({ key, chat: card }: Card): void {
    if (!card) return;
    const { room, cargo } = this.#summary;
    if (card.room === room && !this.guests.digest) this.#catchUp.said();
    const differs = card.room !== room || card.cargo !== cargo || card.seeks.length > 0;
    if (this.#awaited.delete(key) || differs) this.thread.wake();
    this.thread.tell("heard", this.#locate(this.host.contacts.get(key)!), card);
    this.guests.heard(key, card);
  }

  contactsChanged(): void {
    this.changes.publish([]);
    this.guestChanges.publish([]);
  }

  /** Someone's "last heard" has moved on. The answers to one survey come to one change. */
  heardLately(): void {
    this.#lately ??= this.env.after(ANSWERS_TIME, () => {
      this.#lately = undefined;
      this.contactsChanged();
    });
  }

  /** Refuses a bare name while two nodes have its key, since a letter could land on either. */
  async recipient(peer: string): Promise<Correspondent> {
    const contact = await this.find(peer);
    const { key, name, fingerprint } = contact;
    const holders = this.host.directory.sharedKeys.holdersOf(key);
    if (!holders || peer.includes("@") || peer.toLowerCase() === fingerprint) return contact;
    throw new Failure(
      `${
        holders.map((it) => it.name).join(" and ")
      } have the same key, so either may get this message`,
      `One of them should run \`fieldhop identity --renew\`. To send it anyway, write to ${name}@${fingerprint}.`,
    );
  }

  /** A name that is not known yet is asked of the mesh. */
  async find(peer: string): Promise<Correspondent> {
    const { contacts, directory, identity } = this.host;
    const known = contacts.find(peer);
    if (runsChat(known)) return known;
    const name = known?.name ?? peer.replace(/@.*|\.mesh$/, "");
    const answers = NODE_NAME.test(name) ? await directory.named(name) : [];
    const met = contacts.find(peer);
    if (runsChat(met)) return met;
    if (answers.some(({ hops }) => hops === 0)) {
      throw new Failure(`${name} is this node`, "Name a peer. `fieldhop contacts` lists them.");
    }
    if (answers.some((it) => it.fingerprint === fingerprintOf(identity.keys.publicKey))) {
      throw new Failure(
        `${name} has the same identity as this node, so one was copied from the other`,
        "Run `fieldhop identity --renew` on one of them.",
      );
    }
    if (met) {
      throw new Failure(
        `${name} does not run chat`,
        "It needs a newer Fieldhop, without --no-chat.",
      );
    }
    throw new Failure(
      `No peer ${JSON.stringify(peer)} has been met, and none answers now`,
      "`fieldhop contacts` lists those that have. A peer must have been in reach once.",
    );
  }

  /** Letters and contacts have come from another network, and the peers here are to have them. */
  async adopted(): Promise<void> {
    await this.thread.restart();
    await this.thread.ask("counts");
    this.changes.publish([]);
    this.host.directory.announce();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#catchUp[Symbol.dispose]();
    this.#lately?.cancel();
    await this.thread[Symbol.asyncDispose]();
    await this.history.settled();
  }

  /** Of what was written while the router was off. The worker reports its own troubles. */
  async #takeStock(): Promise<void> {
    const { thread, history } = this;
    if (new Map(await thread.ask("counts")).has(NOT_YET_JOINED)) {
      await thread.ask("adopt", NOT_YET_JOINED);
    }
    if (!history.isMarked && (await thread.ask("overview")).length > 0) history.mark();
  }

  #listener(): ThreadListener {
    const { host } = this;
    return {
      awaited: (keys) => {
        this.#awaited = new Set(keys);
        // A worker says this as it starts. One that failed may not have told of its last change.
        if (this.#hasFailed) this.changes.publish([]);
        this.#hasFailed = false;
      },
      summary: (summary, shouldAnnounce) => {
        this.#summary = summary;
        if (!shouldAnnounce) return;
        this.#catchUp.said();
        host.directory.announce();
      },
      changed: (conversations) => {
        this.history.mark();
        this.changes.publish(conversations);
      },
      stored: () => this.guestChanges.publish([]),
      met: (author) => {
        // A letter can be old, so its author's details never replace those from a card.
        const { contacts, identity } = host;
        if (runsChat(contacts.get(author.key)) || author.key === identity.keys.publicKey) return;
        contacts.meet({ ...author, addresses: [], port: 0, heardAt: 0 });
        this.contactsChanged();
      },
      guestsAt: (key, guests) =>
        void (host.contacts.get(key) && this.guests.heard(key, { guests })),
      traffic: () => this.host.traffic(),
      heardFrom: (key) => host.contacts.heardFrom(key),
      warn: (text) => host.warn(`warning: ${text}`),
      retired: () => {
        this.#isChecked = true;
        host.releaseMemory();
      },
      trouble: ({ cause, remedy }) => {
        this.#isChecked = false;
        this.#hasFailed = true;
        host.warn(`warning: ${cause}. ${remedy}`);
      },
    };
  }

  #locate({ key, addresses, port, heardAt }: Contact): PeerLocation {
    const subnets = this.host.subnets();
    const address = addresses.find((it) => subnetOf(subnets, it) >= 0);
    const endpoint = address === undefined || port === 0 ? undefined : { address, port };
    const hops = this.host.directory.hopsTo(key);
    return {
      key,
      endpoint,
      hops,
      isMember: hops < Infinity || (heardAt > 0 && Date.now() - heardAt < MEMBERSHIP),
    };
  }
}
