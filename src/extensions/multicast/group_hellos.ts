// Group Hellos (AODV 1999 §8.8), and the group leader table that they fill.
import { PRIORITY } from "../../aodv/control_queue.ts";
import type { Neighbor } from "../../aodv/neighbor_set.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";
import type { Address } from "../../ip/address.ts";
import { keyOf, sameBytes } from "../../ip/bytes.ts";
import { ReversePaths } from "../reverse_paths.ts";
import { outranks } from "./leadership.ts";
import {
  emitGroupMessage,
  GROUP_FLAG,
  type GroupMessage,
  isAbove,
  type Position,
} from "./messages.ts";
import type { Tree } from "./tree.ts";
import type { MulticastRouter, Trees } from "./trees.ts";

export interface GroupLeader extends Position {
  readonly group: Address;
  /** The neighbour that was nearest to the tree. */
  readonly via: Neighbor;
  readonly heardAt: number;
}

export class GroupHellos {
  readonly floods: ReversePaths<never>;
  readonly leaders: ExpiringMap<string, GroupLeader>;

  constructor(private readonly router: MulticastRouter, private readonly trees: Trees) {
    const { allowedHelloLoss, groupHelloInterval, maxTrees } = router.parameters;
    this.floods = new ReversePaths(router, () => trees.counters.droppedGroupRate++);
    const lifetime = (allowedHelloLoss + 1) * groupHelloInterval;
    this.leaders = new ExpiringMap(router.clock, lifetime, maxTrees, router.sweeper);
  }

  find(group: Address): GroupLeader | undefined {
    return this.leaders.get(keyOf(group));
  }

  send(group: Address, position: Position, flags: number): void {
    const { transmitter, parameters: { maxHopcount: hopLimit } } = this.router;
    const flood = this.floods.originate(position.leader);
    if (!flood) return;
    const hello = { group, flags, hopLimit, hopCount: 0, flood, position };
    transmitter.send(PRIORITY.search, undefined, [
      emitGroupMessage({ kind: "group_hello", ...hello }),
    ]);
  }

  receive(hello: GroupMessage, from: Neighbor): void {
    const { trees } = this;
    const { group, flags, hopLimit } = hello;
    const reverse = this.floods.hear(hello.flood!, from);
    const tree = trees.find(group);
    const isOurs = tree?.upstream && sameBytes(tree.position!.leader, hello.position!.leader);
    if (reverse && isOurs && isShortcut(tree, hello, from)) {
      tree.graft(from, hello.flood!, this.router.now);
    }
    if (!reverse || hello.hopCount! + 1 >= reverse.cost) return;
    const isFirst = !reverse.back;
    reverse.back = from;
    reverse.cost = hello.hopCount! + 1;
    const position = { ...hello.position!, hops: hello.position!.hops + 1 };
    this.#note({ ...position, group, via: from, heardAt: this.router.now }, flags);
    if (isFirst) trees.leaderHeard(group, position.leader);
    if (hopLimit! <= 1 || !(isFirst || reverse.isPending)) return;

    const place = isOurs
      ? { hopCount: 0, position: tree.position }
      : { hopCount: reverse.cost, position };
    const onward = emitGroupMessage({ ...hello, hopLimit: hopLimit! - 1, ...place });
    reverse.passOn(onward, !isOurs && (flags & GROUP_FLAG.mayThin) !== 0);
  }

  /** While two leaders are heard, the table keeps the higher, which will remain after the merge. */
  #note(heard: GroupLeader, flags: number): void {
    const known = this.find(heard.group);
    const isOutranked = known && outranks(known.leader, heard.leader) &&
      heard.heardAt - known.heardAt < this.router.parameters.groupHelloInterval;
    if (!isOutranked || flags & GROUP_FLAG.update) this.leaders.set(keyOf(heard.group), heard);
  }
}

/**
 * Repairs leave detours. The upstream relay can be cut out if another router of the tree is in
 * range, and is not downstream of this one.
 */
function isShortcut(tree: Tree, hello: GroupMessage, from: Neighbor): boolean {
  const { upstream, downstream, position } = tree;
  if (!upstream!.isSpare || hello.hopCount !== 0 || downstream.has(from)) return false;
  if (downstream.size > 0 && isAbove(position!, hello.position)) return false;
  // On a link with two families, the same radio is a neighbour twice.
  return from.incarnation !== upstream!.neighbor.incarnation && !from.monitor.isDoubted &&
    !from.estimate.isLossy;
}
