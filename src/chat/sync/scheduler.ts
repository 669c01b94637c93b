// Decides which peers to sync with, and when to announce. A session is opened to each peer for
// which letters are queued. If it does not answer, this node broadcasts its card, and every node
// whose summary differs opens a session in return. With nothing queued, no timer runs and nothing
// is sent.
import type { Cancellable, Environment } from "../../base/environment.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";
import { fingerprintOf } from "../../directory/keys.ts";
import { type ChatCard, MAX_SEEKS } from "../../directory/messages.ts";
import type { SignedVisit } from "../../directory/visit.ts";
import type { ChatStore } from "../store/chat_store.ts";
import { digestWith, EMPTY_DIGEST } from "../store/digest.ts";
import type { Endpoint, Exchanges } from "../transport/exchanges.ts";
import { LARGE, type Pending } from "../store/spool.ts";
import { AnnounceTimer, type Summary, type Undelivered } from "./announce_timer.ts";
import { Carriers } from "./carriers.ts";
import { ChunkQueue } from "./chunk_queue.ts";
import { Invitation } from "./invitation.ts";
import { MAX_PEERS, type Peer, type PeerLocation, PeerTable } from "./peer.ts";
import { type Need, Recipients } from "./recipients.ts";
import { PeerLink, Unreachable } from "./peer_link.ts";
import { type Outcome, SyncSession } from "./session.ts";

// Milliseconds.
const REVIEW_INTERVAL = 250;
/** A peer that is silent for this long counts as absent, although its session stays open. */
const ABSENCE_TIMEOUT = 1_500;
/** Between sessions with a peer that refuses its letters. */
const REFUSAL_PAUSE = 20_000;
/** For how long a peer that has been heard counts as in reach. */
const IN_REACH_TIME = 20_000;
/** Between sessions with a peer whose summary differs, if neither summary has changed. */
const RESYNC_PAUSE = 300_000;
/** After a change of the room that came unasked, or after a file's last chunk so far. */
const NEWS_DELAY = { whole: 2_000, partial: 5_000 };
/** Between announcements of this node's own letters, for those in the room that it has not met. */
const POST_NEWS_PAUSE = 600_000;
/** For how long an author is sought whose letter a guest has signed for. */
const RECEIPT_TIME = 3_600_000;
/** Jitter, so that the nodes that hear one announcement do not all open a session at once. */
const SESSION_JITTER = 300;

const MAX_SESSIONS = 64;
/**
 * Each hello to a peer that has left costs a route discovery, which floods. So only so many are out
 * at once to peers that may have. After as many misses, the room's other members are left to hear
 * the announcements.
 */
const MAX_UNANSWERED = 12;

/** Why a session is opened. An "inviting" one asks for one in return, and that one is "invited". */
type Cause = "pushing" | "inviting" | "invited";

export interface SchedulerHost {
  /** Sets the summary in this node's card, and says whether to broadcast the card now. */
  publish(summary: Summary, shouldAnnounce: boolean): void;
  /** A peer has answered. */
  heardFrom(key: string): void;
  reportError(error: unknown): void;
}

export class SyncScheduler {
  readonly #self: string;
  readonly #peers = new PeerTable();
  readonly #recipients: Recipients;
  readonly #announceTimer: AnnounceTimer;
  readonly #carriers: Carriers;
  readonly #chunks: ChunkQueue;
  #postAnnouncedAt = -Infinity;
  #receiptsChangedAt = -Infinity;
  #receivingSince: number | undefined;
  /** For each peer, both summaries as they were when their difference last started a session. */
  readonly #compared: ExpiringMap<string, string>;
  #summary: Summary = { room: EMPTY_DIGEST, cargo: EMPTY_DIGEST, seeks: [] };
  readonly #sessions = new Set<SyncSession>();
  /** Hellos that have had no answer, since the last letter to the room. */
  #misses = 0;
  /** Whether a peer has been kept waiting by the limits on sessions. */
  #hasDeferred = false;
  #timer: Cancellable | undefined;
  #isStopped = false;

  constructor(
    private readonly store: ChatStore,
    private readonly exchanges: Pick<Exchanges, "request">,
    private readonly host: SchedulerHost,
    contacts: PeerLocation[],
  ) {
    const { env } = store.host;
    this.#announceTimer = new AnnounceTimer(env);
    this.#carriers = new Carriers(env);
    this.#chunks = new ChunkQueue(env);
    this.#compared = new ExpiringMap(env, RESYNC_PAUSE, MAX_PEERS);
    this.#self = fingerprintOf(store.host.keys.publicKey);
    this.#recipients = new Recipients(store, this.#peers);
    for (const contact of contacts) Object.assign(this.#peers.get(contact.key), contact);
    this.#review();
  }

  private get env(): Environment {
    return this.store.host.env;
  }

  get isIdle(): boolean {
    return this.#timer === undefined && this.#sessions.size === 0;
  }

  /** This node's user, or a guest, has written to a peer, or to the room. */
  posted(to: string | undefined): void {
    const { now } = this.env;
    for (const peer of to ? [this.#recipients.nodeOf(to)] : this.#peers.values()) {
      peer.pausedUntil = -Infinity;
    }
    if (to && !this.store.guests.isLocal(to)) {
      this.#attemptDelivery(this.#recipients.nodeOf(to), "pressing");
    } else if (!to) {
      this.#recipients.postedToRoom();
      this.#misses = 0;
    }
    const hasStrays = this.#peers.values().some((it) => it.endpoint && !it.isMember);
    if (!to && (hasStrays || now - this.#postAnnouncedAt > POST_NEWS_PAUSE)) {
      this.#postAnnouncedAt = now;
      this.#announceTimer.announceAfter(REVIEW_INTERVAL);
    }
    this.#announceTimer.reset();
    this.#chunks.wake();
    this.#review();
  }

  /** A guest has signed, or an author has moved. */
  receiptsChanged(): void {
    this.#receiptsChangedAt = this.env.now;
    this.changed();
  }

  /** What came from its author goes to everyone anyway. Anything else, others may still lack. */
  roomChanged(
    { isWhole, author, weight }: { isWhole: boolean; author: string; weight: number },
    from: Endpoint,
  ): void {
    const isFromAuthor = this.#peers.find(author)?.endpoint?.address === from.address;
    if (!isWhole) this.#announceTimer.announceAfter(NEWS_DELAY.partial);
    else if (!isFromAuthor) this.#announceTimer.announceAfter(NEWS_DELAY.whole);
    if (weight <= LARGE) return;
    const since = this.#receivingSince ??= this.env.now;
    if (!isWhole) return;
    this.#receivingSince = undefined;
    // A neighbour that has spoken up meanwhile may be waiting, and this is now its nearest holder.
    for (const peer of this.#peers.values()) {
      const { endpoint, hops, key, heardAt } = peer;
      if (
        endpoint && hops === 1 && heardAt > since && key !== author &&
        endpoint.address !== from.address
      ) {
        this.#syncSoon(peer, endpoint, "pushing");
      }
    }
  }

  /** The visits of a peer's guests. Undefined if it does not answer. */
  async visitsAt({ key, endpoint }: PeerLocation): Promise<SignedVisit[] | undefined> {
    if (!endpoint) return undefined;
    const { host, room } = this.store;
    const link = new PeerLink(this.env, this.exchanges, key, endpoint);
    try {
      await link.greet({ key: host.keys.publicKey, room: room.state, invites: false });
      return await link.visits();
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
    }
  }

  hopsTo({ address }: Endpoint): number {
    return this.#peers.values().find((it) => it.endpoint?.address === address)?.hops ?? Infinity;
  }

  /** The store has changed. */
  changed(): void {
    if (!this.#isStopped) this.#timer ??= this.env.after(REVIEW_INTERVAL, () => this.#review());
  }

  heard({ key, endpoint, hops }: PeerLocation, card: ChatCard): void {
    if (!endpoint) return;
    const { store } = this;
    const peer = this.#peers.get(key).markReachable(endpoint, this.env.now);
    const { digest, count } = store.room.state;
    const { cargo } = this.#summary;
    peer.hops = hops;
    // The card is signed, and so is a receipt for each text that its digest covers. A file may have
    // been given up, so a session asks for those.
    const covered = card.room === digest ? store.room.unconfirmed(store.guests.locals, key) : [];
    store.receipts.recordHolder(key, covered.filter(({ size }) => size === 0));
    const hasFiles = covered.some(({ size }) => size > 0);
    if (card.room === digest && !hasFiles) store.recordRoomCursor(key, count);
    this.#announceTimer.heard(card, this.#summary);
    const states = [card.room, card.cargo, digest, cargo, store.counters.receiptsTaken].join();
    const differs = (card.room !== digest || card.cargo !== cargo || hasFiles) &&
      this.#compared.get(key) !== states && this.env.now >= peer.pausedUntil;
    if (card.seeks.includes(this.#self)) this.#sync(peer, endpoint, "inviting");
    else if (differs) {
      this.#compared.set(key, states);
      this.#syncSoon(peer, endpoint, "inviting");
    }
    this.changed();
  }

  /**
   * A peer's hello asked for a session in return. Its endpoint is kept only once it answers there.
   */
  invited(key: string, endpoint: Endpoint, room: string): void {
    const { store } = this;
    // A peer that is sought lacks a letter or a receipt, or has yet to give one.
    const isSought = this.#summary.seeks.includes(fingerprintOf(key));
    if (store.pending.length === 0 && room === store.room.state.digest && !isSought) return;
    const peer = this.#peers.get(key);
    peer.invitation = new Invitation(this.env, endpoint);
    this.#sync(peer, endpoint, "invited");
  }

  [Symbol.dispose](): void {
    this.#isStopped = true;
    this.#timer?.cancel();
    this.#chunks[Symbol.dispose]();
  }

  #review(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
    try {
      const { guests, guestReceipts, pending } = this.store;
      const living = pending.filter(({ life }) => life > 0);
      const { direct, room } = this.#recipients.waitingFor(living);
      const owed = guestReceipts.authors.filter((it) => !guests.isLocal(it))
        .map((it) => this.#recipients.nodeOf(it));
      const freshlyOwed = this.env.now - this.#receiptsChangedAt < RECEIPT_TIME ? owed : [];
      this.#hasDeferred = false;
      for (const [peer, need] of direct) this.#attemptDelivery(peer, need);
      for (const peer of room) this.#attemptDelivery(peer, "room");
      for (const peer of owed) this.#attemptDelivery(peer, "own");
      const sought = new Set(
        [...direct.keys(), ...room, ...freshlyOwed].filter((it) => it.isAbsent),
      );
      const stranded = living.filter((it) => this.#recipients.isStranded(it));
      this.#followUpInvitations(stranded);
      const lost = stranded.filter((it) => guests.heldSince(it) === undefined);
      this.#handOn(lost.filter(({ author, weight }) => guests.isLocal(author) && weight > LARGE));
      // Whatever the time of day, a letter that nobody else holds is announced until somebody does.
      const isUnheld = this.store.isRoomQueued;
      const isPushing = room.some((it) => !it.isAbsent);
      const waiting = lost.length > 0
        ? lost.some(({ weight }) => weight <= LARGE) ? "text" : "file"
        : sought.size + stranded.length > 0 || (isUnheld && !isPushing)
        ? "room"
        : undefined;
      this.#publish([...sought].map((it) => it.fingerprint).slice(0, MAX_SEEKS), waiting);
      const waits = living.length + room.length + freshlyOwed.length > 0;
      if (waits || isUnheld || this.#announceTimer.hasNews) this.changed();
    } catch (error) {
      this.host.reportError(error);
    }
  }

  #followUpInvitations(stranded: Pending[]): void {
    for (const peer of this.#peers.values()) {
      const { invitation, session, pausedUntil } = peer;
      if (session || this.env.now < pausedUntil || !invitation?.wantsSession(stranded)) continue;
      this.#sync(peer, invitation.endpoint, "invited");
    }
  }

  #handOn(letters: { id: string }[]): void {
    this.#carriers.keepOnly(new Set(letters.map(({ id }) => id)));
    for (const { id } of letters) {
      const inReach = [...this.#peers.values()].filter((it) =>
        !it.isAbsent && (it.session || this.env.now - it.heardAt < IN_REACH_TIME)
      );
      const carrier = this.#carriers.choose(
        id,
        this.store.spool.holdersOf(id),
        inReach,
        (it) => it.session !== undefined,
      );
      if (carrier?.endpoint) this.#sync(carrier, carrier.endpoint, "pushing");
    }
  }

  #attemptDelivery(peer: Peer, need: Need): void {
    const [{ now }, { session, endpoint }] = [this.env, peer];
    if (session) return void (peer.isAbsent = now - session.link.silentSince > ABSENCE_TIMEOUT);
    if (peer.isAbsent || now < peer.pausedUntil) return;
    const mayHaveLeft = now - peer.heardAt > IN_REACH_TIME;
    // The author of a carried letter could not reach this peer, so a route discovery would fail.
    const isNotWorthAsking = need === "cargo" ||
      (need === "room" && this.#misses >= MAX_UNANSWERED);
    if (!endpoint || (mayHaveLeft && isNotWorthAsking)) return void (peer.isAbsent = true);
    const unanswered = [...this.#sessions].filter(({ link }) => !link.hasAnswered).length;
    const isFull = this.#sessions.size >= MAX_SESSIONS ||
      (mayHaveLeft && unanswered >= MAX_UNANSWERED);
    if (isFull && need !== "pressing") this.#hasDeferred = true;
    else this.#run(peer, endpoint, "pushing");
  }

  #publish(seeks: string[], waiting: Undelivered | undefined): void {
    const { pending, room } = this.store;
    const cargo = pending.reduce((digest, { id }) => digestWith(digest, id), EMPTY_DIGEST);
    const summary = { room: room.state.digest, cargo, seeks };
    const shouldAnnounce = this.#announceTimer.isDue(waiting);
    const hasChanged = JSON.stringify(summary) !== JSON.stringify(this.#summary);
    this.#summary = summary;
    if (shouldAnnounce || hasChanged) this.host.publish(summary, shouldAnnounce);
  }

  #syncSoon(peer: Peer, endpoint: Endpoint, cause: Cause): void {
    this.env.after(this.env.random() * SESSION_JITTER, () => this.#sync(peer, endpoint, cause));
  }

  #sync(peer: Peer, endpoint: Endpoint, cause: Cause): void {
    if (peer.session) peer.next = () => this.#sync(peer, endpoint, cause);
    else if (this.#sessions.size < MAX_SESSIONS) this.#run(peer, endpoint, cause);
    else this.#compared.delete(peer.key);
  }

  async #run(peer: Peer, endpoint: Endpoint, cause: Cause): Promise<void> {
    if (this.#isStopped) return;
    const { key, hops, settled } = peer;
    const link = new PeerLink(this.env, this.exchanges, key, endpoint);
    const session = peer.session = new SyncSession(this.store, link, {
      invites: cause === "inviting",
      isComparing: cause !== "pushing",
      settled,
      isStranded: (letter) => this.#recipients.isStranded(letter),
      isCarrierOf: (id) => this.#carriers.isChosen(id, key),
      hops,
      chunks: this.#chunks,
    });
    this.#sessions.add(session);
    const outcome = await session.run().catch((error): Outcome => {
      this.host.reportError(error);
      return "refused";
    });
    this.#sessions.delete(session);
    if (this.#isStopped) return;
    peer.invitation?.sessionEnded(outcome === "unreachable" ? undefined : session.offered);
    peer.session = undefined;
    if (outcome === "done") peer.settled = session.settled;
    else this.#compared.delete(key);
    if (!link.hasAnswered) this.#misses++;
    if (outcome === "unreachable") peer.isAbsent = true;
    else this.host.heardFrom(peer.markReachable(endpoint, this.env.now).key);
    peer.pausedUntil = outcome === "refused" ? this.env.now + REFUSAL_PAUSE : -Infinity;
    const { next } = peer;
    peer.next = undefined;
    next?.();
    if (this.#hasDeferred) this.#review();
    else this.changed();
  }
}
