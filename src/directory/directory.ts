// The nodes of the mesh, by name. They are queried on demand, so that an idle mesh stays silent.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Arrival } from "../aodv/events.ts";
import type { Audience } from "../aodv/flood/payload_flooding.ts";
import { realTime } from "../base/real_time.ts";
import { RecentSet } from "../base/recent_set.ts";
import { type PeerReport, WARNING_LIFETIME } from "../control/reports.ts";
import { type Address, formatAddress } from "../ip/address.ts";
import { Answers } from "./answers.ts";
import { isSameName } from "./fields.ts";
import { fingerprintOf } from "./keys.ts";
import type { KnownNames, Named } from "./known_names.ts";
import type { Card, ChatCard, DirectoryMessage } from "./messages.ts";
import { IN_FLIGHT, SharedKeys } from "./shared_keys.ts";

export interface DirectoryHost {
  readonly name: string;
  key(): string;
  readonly isFixed: boolean;
  readonly knownNames: KnownNames;
  addresses(): string[];
  chat(): ChatCard | undefined;
  guestBlock?(): string | undefined;
  /** What its card says of its links. */
  links?(): Pick<Card, "at" | "lagMs">;
  /** The milliseconds that the mesh's slow links add to an answer. */
  lag?(): number;
  broadcast(message: DirectoryMessage, audience?: Audience): void;
  heard(card: Card, arrival: Arrival): void;
  /** A node is heard for the first time since it started. */
  arrived(peer: PeerReport): void;
  /** Whether that name was first met with another key. */
  isNewKey(node: { name: string; fingerprint: string }): boolean;
  /** Two running nodes have turned out to have this key, which may be this node's own. */
  keyShared(key: string, names: string[]): void;
  /** Another node has this address too. With `mustMove`, this node must take a new one. */
  conflict(address: string, other: PeerReport, mustMove: boolean): Promise<void>;
}

interface Heard {
  readonly card: Card;
  readonly hops: number;
  readonly at: number;
  /** Its addresses on the links that it shares with this node. */
  readonly onLinks: Set<string>;
  hasLeft?: boolean;
}

// Milliseconds. A broadcast can be lost, so a question is asked more than once.
const QUERY_INTERVAL = 500;
const QUERY_ATTEMPTS = 3;
/** A name is waited for so much longer at the most, as a resolver gives up after 5 s. */
const MAX_NAME_LAG = 2_000;
const MAX_CENSUS_LAG = 4_000;
/** After the known holders of a name have answered, how long to wait for any other. */
const DUPLICATE_NAME_WAIT = 250;
const CACHE_TIME = 5_000;
/** The jitter on answers to a query for all nodes, and the least time between announcements. */
const ANSWER_SPREAD = 300;
/** Questions for this node's name that come within this time share an answer. */
const NAMED_ANSWER_DELAY = 25;
/** For each known node, which bounds the cards a second. Those beyond a few count twice. */
const SPREAD_PER_NODE = 60;
const FEW_NODES = 6;
/** A node that hears a few others soon after its start may be one of many that start together. */
const STARTING = { nodes: 3, time: 3_000, spread: 2_000 } as const;
const CAPACITY = 2048;
const MAX_LINKS = 8;

const newRun = () => randomBytes(8).toString("hex");
const idsOf = ({ key, run }: Card) => [key, run];

export class Directory {
  readonly sharedKeys = new SharedKeys(realTime);
  #run = newRun();
  /** Keyed by the card's `run`, oldest first. */
  readonly #heard = new Map<string, Heard>();
  readonly #lookups = new Map<string, { at: number; result: Promise<PeerReport[]> }>();
  /** The keys and runs that a lookup has waited for in vain, until they are heard again. */
  readonly #silent = new RecentSet(realTime, Infinity, CAPACITY);
  #announcement: ReturnType<typeof setTimeout> | undefined;
  #announcementDue = Infinity;
  /** When all were last asked. Whoever has not been heard since has gone. */
  #censusAt = -Infinity;
  #announcedAt = -Infinity;
  readonly #startedAt = performance.now();
  readonly #answers = new Answers((asker) => this.#sendCard(asker), (it) => it * ANSWER_SPREAD);
  readonly #namedAnswers = new Answers((asker) => this.#sendCard(asker), () => NAMED_ANSWER_DELAY);
  /** These may wait longer than an answer. */
  readonly #welcomes = new Answers((asker) => this.#sendCard(asker), (it) => it * this.spread);

  constructor(private readonly host: DirectoryHost) {}

  get self(): PeerReport {
    return this.report({ card: this.#card(), hops: 0 });
  }

  /** Whether any other node has been heard in this run. */
  get hasHeardPeers(): boolean {
    return this.#heard.size > 0;
  }

  /** The nodes that had one of this node's addresses when last heard, and will not give it up. */
  get rivals(): { name: string; address: string; msAgo: number }[] {
    const own = this.host.addresses();
    const latest = new Map(this.#heard.values().map((it) => [it.card.key, it]));
    const now = performance.now();
    const since = Math.max(this.#censusAt, now - WARNING_LIFETIME);
    return [...latest.values()].filter(({ card, at, hasLeft }) =>
      card.isFixed && card.key !== this.host.key() && at >= since && !hasLeft
    ).flatMap(({ card: { name, addresses }, at }) =>
      addresses.filter((it) => own.includes(it))
        .map((address) => ({ name, address, msAgo: Math.round(now - at) }))
    );
  }

  /** By mesh address and by address on a link, as last heard. This asks nobody. */
  get names(): Map<string, string> {
    return new Map(
      this.#heard.values().flatMap(({ card, onLinks }) =>
        [...card.addresses, ...onLinks].map((address) => [address, card.name] as const)
      ),
    );
  }

  /** As its last card came. Infinity if none has. */
  hopsTo(key: string): number {
    let hops = Infinity;
    for (const it of this.#heard.values()) if (it.card.key === key) hops = it.hops;
    return hops;
  }

  /** The jitter for what every node may send at once, in milliseconds. */
  get spread(): number {
    const known = this.#heard.size;
    const isAmongStarters = known >= STARTING.nodes &&
      performance.now() - this.#startedAt < STARTING.time;
    return Math.max(
      isAmongStarters ? STARTING.spread : 0,
      SPREAD_PER_NODE * (known + Math.max(0, known - FEW_NODES)),
    );
  }

  #isAskingFor({ name }: Card): boolean {
    return ["", name.toLowerCase()].some((it) =>
      performance.now() - (this.#lookups.get(it)?.at ?? -Infinity) < CACHE_TIME
    );
  }

  /** The other nodes that answer now. */
  async peers(): Promise<PeerReport[]> {
    return await this.#lookUp(undefined, QUERY_INTERVAL);
  }

  /**
   * Every node with that name, including this one, and one that is known but away. Callers must treat
   * several as ambiguous.
   */
  async named(name: string): Promise<Named[]> {
    if (isSameName(name, this.host.name)) return [this.self];
    return await this.#lookUp(name.toLowerCase(), CACHE_TIME);
  }

  /** Broadcasts this node's card within `spread` ms. Calls in the meantime share that broadcast. */
  announce(spread = 0): void {
    const now = performance.now();
    if (this.#announcementDue <= now + spread) return;
    this.#announcementDue = Math.max(
      now + Math.random() * spread,
      this.#announcedAt + ANSWER_SPREAD,
    );
    clearTimeout(this.#announcement);
    this.#announcement = setTimeout(() => {
      this.#announcementDue = Infinity;
      this.#announcedAt = performance.now();
      this.host.broadcast({ type: "here", card: this.#card() });
    }, this.#announcementDue - now);
  }

  async receive(message: DirectoryMessage, arrival: Arrival): Promise<void> {
    const { from, hops, via, isAnswer } = arrival;
    if (message.type === "leaving") {
      for (const it of this.#heard.values()) {
        if (fingerprintOf(it.card.key) === message.fingerprint) it.hasLeft = true;
      }
    } else if (message.type === "who") {
      // An answer would not find its way to an asker that has this node's own address.
      if (this.host.addresses().includes(formatAddress(from))) this.announce();
      else if (message.name === undefined) this.#answers.asked(from);
      else if (isSameName(message.name, this.host.name)) {
        // A flooded card waits its turn on each hop, and a unicast one needs a sound way back.
        this.#namedAnswers.asked(from);
        this.announce();
      }
    } else if (message.type === "here" && message.card.run !== this.#run) {
      const onLinks = this.#heard.get(message.card.run)?.onLinks ?? new Set();
      if (hops === 1 && onLinks.size < MAX_LINKS) onLinks.add(formatAddress(via));
      const heard = { card: message.card, hops, at: performance.now(), onLinks };
      const isNewcomer = !this.#heard.delete(message.card.run);
      this.#heard.set(message.card.run, heard);
      for (const id of idsOf(message.card)) this.#silent.delete(id);
      if (this.#heard.size > CAPACITY) this.#heard.delete(this.#heard.keys().next().value!);
      // A new node needs this node's keys now, to write to it later when it is out of reach.
      // One that sends a welcome itself has them already.
      const isWelcome = isAnswer && !this.#isAskingFor(message.card);
      if (isNewcomer && !isWelcome && message.card.chat && this.host.chat()) {
        this.#welcomes.asked(from);
      }
      this.#checkKey(message.card, isNewcomer);
      this.host.heard(message.card, arrival);
      if (isNewcomer && message.card.key !== this.host.key()) {
        this.host.arrived(this.report(heard));
      }
      await this.#defendAddresses(heard);
    }
  }

  /** This node has a new key, so the others are to take it for a newcomer, and introduce themselves. */
  renewed(): void {
    this.#run = newRun();
    this.announce();
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#announcement);
  }

  #checkKey(card: Card, isNewcomer: boolean): void {
    const { host, sharedKeys } = this;
    const isOwn = card.key === host.key();
    for (const it of isOwn ? [this.#card(), card] : [card]) {
      if (!sharedKeys.heard(it)) continue;
      host.keyShared(it.key, sharedKeys.holdersOf(it.key)!.map(({ name }) => name));
    }
    // It may only be this node's last run. If not, it answers again.
    if (isOwn && isNewcomer) {
      sleep(IN_FLIGHT, undefined, { ref: false }).then(() => this.#ask(card.name));
    }
  }

  report(heard: { card: Pick<Card, "name" | "addresses" | "key">; hops: number }): PeerReport {
    const { card: { name, addresses, key }, hops } = heard;
    const node = { name, fingerprint: fingerprintOf(key) };
    const isShared = this.sharedKeys.holdersOf(key) !== undefined;
    const shared = isShared && { sharedMsAgo: Math.round(this.sharedKeys.ageOf(key)) };
    return { ...node, addresses, hops, isNewKey: this.host.isNewKey(node), isShared, ...shared };
  }

  /** A configured address wins over a derived one. Between derived ones, the lower key wins. */
  async #defendAddresses(heard: Heard): Promise<void> {
    const [ours, theirs] = [this.#card(), heard.card];
    const mustMove = !ours.isFixed &&
      (theirs.isFixed || theirs.key + theirs.run < ours.key + ours.run);
    const shared = ours.addresses.filter((address) => theirs.addresses.includes(address));
    for (const address of shared) await this.host.conflict(address, this.report(heard), mustMove);
    // Two nodes with fixed addresses would answer each other for ever, so they do not answer.
    if (shared.length > 0 && !(ours.isFixed && theirs.isFixed)) this.announce();
  }

  /** Lookups of the same name within `maxAge` share one query. */
  #lookUp(name: string | undefined, maxAge: number): Promise<PeerReport[]> {
    const now = performance.now();
    for (const [key, { at }] of this.#lookups) if (now - at > CACHE_TIME) this.#lookups.delete(key);
    const earlier = this.#lookups.get(name ?? "");
    if (earlier && now - earlier.at <= maxAge) return earlier.result;
    const result = name === undefined ? this.#ask(name) : this.host.knownNames.find(name, {
      ask: (it, keys) => it === undefined ? this.peers() : this.#ask(it, keys),
      report: (card) => this.report({ card, hops: this.hopsTo(card.key) }),
    });
    this.#lookups.set(name ?? "", { at: now, result });
    // An empty result is not cached, because the node may come into reach at any moment.
    result.then(({ length }) => length === 0 && this.#lookups.delete(name ?? ""));
    return result;
  }

  /** Cards are lost, or wait their turn on each hop, so it asks until all of `keys` have answered. */
  async #ask(name: string | undefined, keys: string[] = []): Promise<PeerReport[]> {
    const since = performance.now();
    const answers = () =>
      [...this.#heard.values()].filter(({ at, card }) =>
        at >= since && isSameName(name ?? card.name, card.name)
      );
    const copies = keys.flatMap((key) => this.sharedKeys.holdersOf(key) ?? [])
      .filter((it) => isSameName(name ?? "", it.name)).map(({ run }) => run);
    const missing = () =>
      [...keys, ...copies].filter((id) =>
        !this.#silent.has(id) && !answers().some(({ card }) => idsOf(card).includes(id))
      );
    const isAnswered = () => name !== undefined && answers().length > 0;
    const isDone = () => isAnswered() && missing().length === 0;
    for (let asked = 0; asked < QUERY_ATTEMPTS && !isDone(); asked++) {
      this.host.broadcast({ type: "who", name });
      for (let waited = 0; waited < QUERY_INTERVAL && !isDone(); waited += 25) await sleep(25);
    }
    // The answers themselves may tell of slow links, and so lengthen the wait.
    const lag = () =>
      Math.min(name === undefined ? MAX_CENSUS_LAG : MAX_NAME_LAG, this.host.lag?.() ?? 0);
    for (let waited = 0; waited < lag() && !isDone(); waited += 25) await sleep(25);
    for (const id of missing()) this.#silent.add(id);
    if (name === undefined) this.#censusAt = since;
    if (isAnswered()) await sleep(DUPLICATE_NAME_WAIT);
    return answers().map((it) => this.report(it)).sort((a, b) =>
      a.hops - b.hops || a.name.localeCompare(b.name)
    );
  }

  #sendCard(asker: Address | undefined): void {
    this.host.broadcast({ type: "here", card: this.#card() }, { asker });
  }

  #card(): Card {
    const { host } = this;
    return {
      name: host.name,
      addresses: host.addresses(),
      isFixed: host.isFixed,
      key: host.key(),
      run: this.#run,
      chat: host.chat(),
      guestBlock: host.guestBlock?.(),
      ...host.links?.(),
    };
  }
}
