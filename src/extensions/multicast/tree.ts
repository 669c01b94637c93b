// An entry of the multicast route table (AODV 1999 §8.1), and what changes its links: activation
// and pruning (§8.6), breaks, and changes of leader (§8.7).
//
// The draft lets a router attach wherever a reply came from, which can close a cycle while
// distances are out of date. Here an activation goes on to the leader, which sends a new sequence
// number down the tree, and a router takes a neighbour as upstream only on hearing from it a
// position above its own. Positions only ever rise, so each link leads strictly upward.
import type { Neighbor } from "../../aodv/neighbor_set.ts";
import type { Timer } from "../../base/timers.ts";
import type { Address } from "../../ip/address.ts";
import type { FloodId } from "../reverse_paths.ts";
import { Leadership } from "./leadership.ts";
import { GROUP_FLAG, type GroupMessage, isAbove, type Position } from "./messages.ts";
import { TreeSearch } from "./tree_search.ts";
import type { MulticastRouter, Trees } from "./trees.ts";
import { UpstreamWatch } from "./upstream_watch.ts";

/**
 * Milliseconds. An activation gives the length of the gap, so its own time on the way would cut the
 * gap's start off, as when a new link needs a handshake first. Datagrams that come twice are dropped.
 */
const ACTIVATION_TIME = 1_000;

/** A downstream next hop. */
export interface Branch {
  /** False if only senders lie that way. */
  isJoined: boolean;
  /** Whether an activation from that way awaits its position. */
  isNew: boolean;
  /** The neighbour's mesh address, and when it activated the link. */
  readonly activated?: { readonly by: Address; readonly at: number };
}

/** The neighbour that has been asked to be upstream. */
interface Candidate {
  readonly neighbor: Neighbor;
  readonly timer: Timer;
  /** Since when data may not have crossed. */
  readonly since: number;
  /** Applies the present upstream's latest update, should the graft fail. */
  putOff?: () => void;
}

export class Tree {
  isMember = false;
  /** Until when this host counts as a sender. */
  sendsUntil = -Infinity;
  leadership: Leadership | undefined;
  upstream: UpstreamWatch | undefined;
  readonly downstream = new Map<Neighbor, Branch>();
  search: TreeSearch | undefined;
  #candidate: Candidate | undefined;
  #highestBelow = 0;

  constructor(
    readonly trees: Trees,
    readonly group: Address,
    public position: Position | undefined,
  ) {}

  get router(): MulticastRouter {
    return this.trees.router;
  }

  get isAttached(): boolean {
    return this.leadership !== undefined || this.upstream !== undefined;
  }

  get isSender(): boolean {
    return this.router.now < this.sendsUntil;
  }

  /** Whether there is a member here or downstream. */
  get isJoined(): boolean {
    return this.isMember || this.downstream.values().some(({ isJoined }) => isJoined);
  }

  get isGrafting(): boolean {
    return this.#candidate !== undefined;
  }

  /** The highest group sequence number here or downstream, which a leader must pass. */
  get highest(): number {
    return Math.max(this.#highestBelow, this.position?.seqNum ?? 0);
  }

  isNextHop(neighbor: Neighbor): boolean {
    return this.#leadsUp(neighbor) || this.downstream.has(neighbor);
  }

  /** Does what a change of members, senders or branches calls for. */
  reconcile(): void {
    if (!this.isMember && !this.isSender && this.downstream.size === 0) return this.dissolve();
    if (this.leadership && !this.isMember) {
      this.#resign();
      this.takeOver();
    } else if (this.upstream) this.upstream.tellIfChanged();
    else if (!this.leadership && !this.#candidate) {
      this.search ??= new TreeSearch(this, "join", this.router.now);
    }
  }

  /** Asks a neighbour to be upstream. The activation follows the replies to a flood. */
  graft(neighbor: Neighbor, flood: FloodId, since: number): void {
    if (this.#candidate) return;
    this.#await(neighbor, since);
    const { highest, trees, router: { now } } = this;
    this.send(neighbor, 0, { flood, highest, missed: now - since, sender: trees.self });
  }

  /** `onward` is where the best reply came from, if this router only passed the request on. */
  activate(mact: GroupMessage, from: Neighbor, onward: Neighbor | undefined): void {
    const { router } = this;
    const isJoined = (mact.flags & GROUP_FLAG.join) !== 0;
    const since = router.now - (mact.missed ?? 0);
    this.#highestBelow = Math.max(this.#highestBelow, mact.highest ?? 0);
    if (mact.flood) {
      const activated = mact.sender && { by: mact.sender, at: router.now };
      this.downstream.set(from, { isJoined, isNew: true, activated });
      if (isJoined) this.trees.listener.branchGrafted(this, from, since);
    } else Object.assign(this.downstream.get(from)!, { isJoined, isNew: true });

    if (onward) this.graft(onward, mact.flood!, since);
    else if (this.leadership) this.leadership.renewSoon();
    else if (this.upstream) this.upstream.tell(0, { highest: this.highest });
    if (mact.flood) this.changed();
  }

  /** Any MACT but an activation. */
  receive({ flags, position, highest = 0 }: GroupMessage, from: Neighbor): void {
    const isJoined = (flags & GROUP_FLAG.join) !== 0;
    if (flags & GROUP_FLAG.update) return this.#update(position!, flags, from);
    if (flags & GROUP_FLAG.detach) return this.#loseWayUp(from);
    if (flags & GROUP_FLAG.prune) return this.downstream.delete(from) ? this.#settle() : undefined;
    if (flags & GROUP_FLAG.groupLeader) {
      if (from !== this.upstream?.neighbor) return this.send(from, GROUP_FLAG.detach);
      // The link turns round, since the new leader will be on this side of it.
      this.#leaveUpstream();
      this.#highestBelow = Math.max(this.#highestBelow, highest);
      this.downstream.set(from, { isJoined, isNew: true });
      return this.takeOver(from);
    }
    this.downstream.get(from)!.isJoined = isJoined;
    this.reconcile();
  }

  linkLost(neighbor: Neighbor): void {
    const wasBranch = this.downstream.delete(neighbor);
    if (this.#leadsUp(neighbor)) this.#loseWayUp(neighbor);
    else if (wasBranch) this.#settle();
  }

  /** There is no leader to be found, so a member at or below this router becomes one (§8.7). */
  takeOver(except?: Neighbor): void {
    this.#endSearch();
    this.#dropCandidate();
    if (this.isMember) return void (this.leadership = new Leadership(this));
    const [successor] =
      this.downstream.entries().find(([to, it]) => it.isJoined && to !== except) ?? [];
    if (!successor) {
      if (this.isSender && !except) this.trees.holdDown(this);
      return this.dissolve();
    }
    this.downstream.delete(successor);
    this.#await(successor, this.router.now);
    this.send(successor, GROUP_FLAG.groupLeader, { highest: this.highest });
    this.#settle();
  }

  /** Takes a higher position, and tells those downstream of theirs. */
  rise(position: Position): void {
    const { trees, router: { now, parameters } } = this;
    const isSpare = !this.isMember && !this.isSender && this.downstream.size === 1;
    this.position = position;
    for (const [neighbor, branch] of this.downstream) {
      const flags = GROUP_FLAG.update | (branch.isJoined ? GROUP_FLAG.join : 0) |
        (isSpare ? GROUP_FLAG.spare : 0);
      // The next update makes up for a lost one, except where a graft waits or the link is in doubt.
      const mayLose = !branch.isNew && now - neighbor.lastHeard <= parameters.groupHelloInterval;
      branch.isNew = false;
      trees.sendMact(neighbor, this.group, flags, { position }, mayLose);
    }
    this.changed();
  }

  /** Leaves the tree. Those downstream will look for another way. */
  dissolve(): void {
    if (this.upstream) this.send(this.upstream.neighbor, GROUP_FLAG.prune);
    for (const neighbor of this.downstream.keys()) this.send(neighbor, GROUP_FLAG.detach);
    this.downstream.clear();
    this.#dropCandidate();
    this.#leaveUpstream();
    this.#resign();
    this.sendsUntil = -Infinity;
    this.trees.remove(this);
    this.changed();
  }

  send(to: Neighbor, flags: number, more?: Partial<GroupMessage>): void {
    const join = this.isJoined ? GROUP_FLAG.join : 0;
    this.trees.sendMact(to, this.group, flags | join, more);
  }

  changed(): void {
    this.trees.listener.changed(this);
  }

  #update(above: Position, flags: number, from: Neighbor): void {
    if (!this.#leadsUp(from)) return this.send(from, GROUP_FLAG.prune);
    const position = { ...above, hops: above.hops + 1 };
    if (!isAbove(position, this.position)) return;
    const candidate = this.#candidate;
    // It is put off, since rising now could leave this router no lower than the candidate.
    if (candidate && from !== candidate.neighbor) {
      candidate.putOff = () => this.#update(above, flags, from);
      return;
    }
    if (candidate) this.#adopt(candidate);
    this.downstream.delete(from);
    this.upstream!.updated(flags);
    this.rise(position);
    this.reconcile();
  }

  #adopt({ neighbor, timer, since }: Candidate): void {
    const former = this.upstream?.neighbor;
    if (former && former !== neighbor) this.send(former, GROUP_FLAG.prune);
    timer.cancel();
    this.#candidate = undefined;
    this.#leaveUpstream();
    this.#resign();
    this.upstream = new UpstreamWatch(this, neighbor);
    this.trees.listener.branchGrafted(this, neighbor, since);
  }

  #await(neighbor: Neighbor, since: number): void {
    const { clock, parameters } = this.router;
    const timer = clock.after(2 * parameters.rreqWaitTime, () => this.#graftFailed());
    this.#candidate = { neighbor, timer, since };
  }

  #graftFailed(): void {
    const { putOff } = this.#candidate!;
    this.#dropCandidate();
    putOff?.();
    if (this.trees.find(this.group) !== this) return;
    // A leader does not renumber the tree during a graft, so it does now.
    this.leadership?.renewSoon();
    if (this.search) this.search.retry();
    else if (this.isAttached || this.isMember || this.isSender) this.#settle();
    else this.dissolve();
  }

  /** The router downstream of a break repairs it. */
  #loseWayUp(neighbor: Neighbor): void {
    if (neighbor === this.upstream?.neighbor) {
      const { provenAt } = this.upstream;
      this.#leaveUpstream();
      this.search ??= new TreeSearch(this, "repair", provenAt - ACTIVATION_TIME);
      this.#settle();
    }
    if (neighbor === this.#candidate?.neighbor) this.#graftFailed();
  }

  #leadsUp(neighbor: Neighbor): boolean {
    return neighbor === this.upstream?.neighbor || neighbor === this.#candidate?.neighbor;
  }

  #settle(): void {
    this.changed();
    this.reconcile();
  }

  #dropCandidate(): void {
    if (!this.#candidate) return;
    const { neighbor, timer } = this.#candidate;
    timer.cancel();
    this.#candidate = undefined;
    if (neighbor !== this.upstream?.neighbor) this.send(neighbor, GROUP_FLAG.prune);
  }

  #leaveUpstream(): void {
    this.upstream?.stop();
    this.upstream = undefined;
  }

  #resign(): void {
    this.#endSearch();
    this.leadership?.stop();
    this.leadership = undefined;
  }

  #endSearch(): void {
    this.search?.stop();
    this.search = undefined;
  }
}
