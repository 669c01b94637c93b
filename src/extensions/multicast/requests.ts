// Other routers' requests for a tree, and the replies (AODV 1999 §8.3 to §8.5).
import { PRIORITY } from "../../aodv/control_queue.ts";
import type { Neighbor } from "../../aodv/neighbor_set.ts";
import { sameBytes } from "../../ip/bytes.ts";
import { originatorOf, type ReversePath, ReversePaths } from "../reverse_paths.ts";
import { outranks } from "./leadership.ts";
import {
  emitGroupMessage,
  GROUP_FLAG,
  type GroupMessage,
  isAbove,
  TOWARD_TREE,
} from "./messages.ts";
import type { Tree } from "./tree.ts";
import type { MulticastRouter, Trees } from "./trees.ts";

/** A way onto a tree, which carries nothing until a MACT activates it. */
export interface Offer {
  readonly neighbor: Neighbor;
  readonly seqNum: number;
  /** To the router that replied. */
  readonly hops: number;
}

export class GroupRequests {
  readonly floods: ReversePaths<Offer>;

  constructor(private readonly router: MulticastRouter, private readonly trees: Trees) {
    this.floods = new ReversePaths(router, () => trees.counters.droppedGroupRate++);
  }

  /** One that came by a link in doubt waits, for proof of the link or for a better copy. */
  receiveRequest(request: GroupMessage, from: Neighbor): void {
    const reverse = this.floods.hear(request.flood!, from);
    if (!reverse || request.hopCount! + 1 >= reverse.cost) return;
    if (!from.monitor.isDoubted && !from.estimate.isLossy) {
      return this.#process(request, from, reverse);
    }
    from.monitor.park(() => {
      if (from.state === "confirmed" && !reverse.back) this.#process(request, from, reverse);
    });
  }

  receiveReply(reply: GroupMessage, from: Neighbor): void {
    const { router } = this;
    const reverse = this.floods.find(reply.flood!);
    if (!reverse) return void router.counters.droppedUnsolicited++;
    router.neighbors.confirm(from);
    const offer = { neighbor: from, seqNum: reply.position!.seqNum, hops: reply.hopCount! + 1 };
    if (!isAbove(offer, reverse.offer)) return;
    reverse.offer = offer;
    if (!reverse.back) return this.trees.find(reply.group)?.search?.offered(offer, reply.flood!);
    if (reply.hopLimit! <= 1) return;
    const onward = { ...reply, hopLimit: reply.hopLimit! - 1, hopCount: offer.hops };
    reverse.back.monitor.sendReliably(() => emitGroupMessage(onward));
  }

  #process(request: GroupMessage, from: Neighbor, reverse: ReversePath<Offer>): void {
    const { trees, router: { transmitter, parameters: { maxHopcount } } } = this;
    const { group, flags, flood, hopLimit } = request;
    const isFirst = !reverse.back;
    reverse.back = from;
    const hopCount = reverse.cost = request.hopCount! + 1;
    const tree = trees.find(group);
    if (tree && isFirst) forgetRequester(tree, request);

    if (tree && mayReply(tree, request)) {
      const { position } = tree;
      const reply = { group, flags: flags & GROUP_FLAG.repair, flood, position, hopCount: 0 };
      from.monitor.sendReliably(() =>
        emitGroupMessage({ kind: "group_reply", hopLimit: maxHopcount, ...reply })
      );
    } else if (hopLimit === TOWARD_TREE) {
      const to = trees.hellos.find(group)?.via;
      if (!to || !isFirst || hopCount >= maxHopcount) return;
      transmitter.send(PRIORITY.search, to, [emitGroupMessage({ ...request, hopCount })]);
    } else if (hopLimit! > 1 && (isFirst || reverse.isPending)) {
      const onward = emitGroupMessage({ ...request, hopLimit: hopLimit! - 1, hopCount });
      reverse.passOn(onward, (flags & GROUP_FLAG.mayThin) !== 0);
    }
  }
}

/** A router on the requester's side of a break must not reply, since it leads to no leader. */
function mayReply(tree: Tree, { flags, flood, position: theirs }: GroupMessage): boolean {
  const { position } = tree;
  if (!tree.isAttached || !position) return false;
  if (flags & GROUP_FLAG.repair) return outranks(position.leader, originatorOf(flood!));
  return !theirs || tree.leadership !== undefined || !isAbove(theirs, position) ||
    !sameBytes(theirs.leader, position.leader);
}

/**
 * A router that asks has no upstream, so datagrams for it would go into a broken link. Pruning is
 * left to the next update, since the new branch may well end here.
 */
function forgetRequester({ downstream, router }: Tree, { flood }: GroupMessage): void {
  for (const [neighbor, { activated }] of downstream) {
    // The request may be older than a recent activation.
    if (!activated || router.now - activated.at < router.parameters.reorderTime) continue;
    if (sameBytes(activated.by, originatorOf(flood!))) downstream.delete(neighbor);
  }
}
