// The multicast route table (AODV 1999 §2, §8), and the way into it for hosts and for messages.
import { PRIORITY } from "../../aodv/control_queue.ts";
import type { Neighbor } from "../../aodv/neighbor_set.ts";
import type { Uses } from "../../aodv/parts.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";
import { RecentSet } from "../../base/recent_set.ts";
import type { Address } from "../../ip/address.ts";
import { keyOf, sameBytes } from "../../ip/bytes.ts";
import { MulticastCounters } from "./counters.ts";
import { GroupHellos } from "./group_hellos.ts";
import { emitGroupMessage, GROUP_FLAG, type GroupMessage, type Position } from "./messages.ts";
import { GroupRequests } from "./requests.ts";
import type { MulticastParameters } from "./settings.ts";
import { Tree } from "./tree.ts";

const { prune, groupLeader, update, detach, keep } = GROUP_FLAG;

export type MulticastRouter = Uses<
  "links" | "clients" | "neighbors" | "transmitter" | "budget",
  MulticastParameters
>;

export interface TreeListener {
  changed(tree: Tree): void;
  joinRefused(group: Address): void;
  /** A tree has a new link, which should carry what it has missed since that time. */
  branchGrafted(tree: Tree, to: Neighbor, since: number): void;
  /** What this host has sent to the group has found no member. */
  groupUnknown(tree: Tree): void;
}

export class Trees {
  readonly counters = new MulticastCounters();
  readonly requests: GroupRequests;
  readonly hellos: GroupHellos;
  readonly #trees = new Map<string, Tree>();
  /**
   * The last position on each tree that this router has left. A neighbour may still have it as
   * upstream, so coming back at a lower position could close a cycle.
   */
  readonly #formerPositions: ExpiringMap<string, Position>;
  /** Groups that this host sent to, and that nobody had joined. */
  readonly #heldDown: RecentSet;

  constructor(readonly router: MulticastRouter, readonly listener: TreeListener) {
    const { clock, sweeper, parameters } = router;
    const { maxSeqnumLifetime, maxMulticastMessages, rreqHolddownTime, maxRouteErrors } =
      parameters;
    this.requests = new GroupRequests(router, this);
    this.hellos = new GroupHellos(router, this);
    this.#formerPositions = new ExpiringMap(
      clock,
      maxSeqnumLifetime,
      maxMulticastMessages,
      sweeper,
    );
    this.#heldDown = new RecentSet(clock, rreqHolddownTime, maxRouteErrors, sweeper);
  }

  get size(): number {
    return this.#trees.size;
  }

  /** The one address that names this router in trees of both families. */
  get self(): Address {
    return this.router.clients.addresses[0].prefix.address;
  }

  [Symbol.iterator](): IterableIterator<Tree> {
    return this.#trees.values();
  }

  find(group: Address): Tree | undefined {
    return this.#trees.get(keyOf(group));
  }

  /** False if this host has joined too many. */
  join(group: Address): boolean {
    const tree = this.#admit(group, (it) => it.isMember);
    if (!tree) this.listener.joinRefused(group);
    else if (!tree.isMember) {
      tree.isMember = true;
      tree.reconcile();
      tree.changed();
    }
    return tree !== undefined;
  }

  leave(group: Address): void {
    const tree = this.find(group);
    if (!tree?.isMember) return;
    tree.isMember = false;
    tree.changed();
    tree.reconcile();
  }

  /** The tree for a datagram from this host, which may still have to be found. */
  sendTo(group: Address): Tree | undefined {
    const { now, parameters } = this.router;
    if (!this.find(group) && this.#heldDown.has(keyOf(group))) {
      return void this.counters.droppedUnknownGroup++;
    }
    const tree = this.#admit(group, (it) => it.isSender);
    if (!tree) return undefined;
    const wasSender = tree.isSender;
    tree.sendsUntil = now + 2 * parameters.activeInterval;
    if (!wasSender) tree.reconcile();
    return this.find(group);
  }

  receive(message: GroupMessage, from: Neighbor): void {
    const { parameters, counters } = this.router;
    if (!parameters.multicast) return void counters.droppedSwitchedOff++;
    switch (message.kind) {
      case "group_request":
        return this.requests.receiveRequest(message, from);
      case "group_reply":
        return this.requests.receiveReply(message, from);
      case "group_hello":
        return this.hellos.receive(message, from);
      case "mact":
        return this.#receiveMact(message, from);
    }
  }

  leaderHeard(group: Address, leader: Address): void {
    const tree = this.find(group);
    this.#heldDown.delete(keyOf(group));
    if (sameBytes(leader, this.self)) return;
    if (tree?.leadership) tree.leadership.rivalHeard(leader);
    else tree?.search?.leaderHeard();
  }

  linkLost(neighbor: Neighbor): void {
    for (const tree of this) tree.linkLost(neighbor);
  }

  /** Tells each next hop, at once and past the rate limit: this router is about to stop. */
  depart(): void {
    for (const { group, upstream, downstream } of this) {
      const tell = (to: Neighbor, flags: number) =>
        this.router.transmitter.transmit(to, [emitGroupMessage({ kind: "mact", group, flags })]);
      if (upstream) tell(upstream.neighbor, prune);
      for (const neighbor of downstream.keys()) tell(neighbor, detach);
    }
  }

  /** Unless it may be lost, it is sent until acknowledged, and so also finds out a dead link. */
  sendMact(
    to: Neighbor,
    group: Address,
    flags: number,
    more?: Partial<GroupMessage>,
    mayLose = false,
  ): void {
    if (!to.mayWork) return;
    const mact = emitGroupMessage({ ...more, kind: "mact", group, flags });
    if (mayLose) this.router.transmitter.send(PRIORITY.rrep, to, [mact]);
    else to.monitor.sendReliably(() => mact);
  }

  holdDown(tree: Tree): void {
    this.#heldDown.set(keyOf(tree.group), true);
    this.listener.groupUnknown(tree);
  }

  remove({ group, position }: Tree): void {
    this.#trees.delete(keyOf(group));
    if (position) this.#formerPositions.set(keyOf(group), position);
  }

  /** A neighbour that wrongly counts this router as a next hop is told to prune or detach. */
  #receiveMact(mact: GroupMessage, from: Neighbor): void {
    const { group, flags, flood } = mact;
    const tree = this.find(group);
    if (flags & (prune | groupLeader | update | detach)) {
      if (tree) tree.receive(mact, from);
      else if (flags & (update | groupLeader)) {
        this.sendMact(from, group, flags & update ? prune : detach);
      }
      return;
    }
    if (!flood || flags & keep) {
      if (!tree?.downstream.has(from)) return this.sendMact(from, group, detach);
      return flags & keep ? tree.receive(mact, from) : tree.activate(mact, from, undefined);
    }
    const reverse = this.requests.floods.find(flood);
    const onward = reverse?.offer?.neighbor === from ? undefined : reverse?.offer?.neighbor;
    const grafted = (reverse ?? this.hellos.floods.find(flood)) &&
      (tree ?? (onward && this.#add(group)));
    if (!grafted) return this.sendMact(from, group, detach);
    // It has heard this router's reply or hello, so the link works both ways.
    this.router.neighbors.confirm(from);
    grafted.activate(mact, from, onward);
  }

  /** The tree for this host to be a member or a sender on. Undefined if it is that on too many. */
  #admit(group: Address, hasRole: (tree: Tree) => boolean): Tree | undefined {
    const tree = this.find(group);
    if (tree && hasRole(tree)) return tree;
    if ([...this].filter(hasRole).length < this.router.parameters.maxGroups) {
      return tree ?? this.#add(group);
    }
    return void this.counters.droppedGroupLimit++;
  }

  #add(group: Address): Tree | undefined {
    const { router } = this;
    if (this.size >= router.parameters.maxTrees) return void this.counters.droppedGroupLimit++;
    const tree = new Tree(this, group.slice(), this.#formerPositions.get(keyOf(group)));
    this.#trees.set(keyOf(group), tree);
    return tree;
  }
}
