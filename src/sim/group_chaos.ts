// The abuse of chaos.ts, on networks whose nodes join, leave and send to a group.
import { parseAddress } from "../ip/address.ts";
import { Chaos } from "./chaos.ts";
import type { Violation } from "./invariant.ts";
import type { SimNode } from "./node.ts";
import { checkTree } from "./tree_invariant.ts";

export const CHAOS_GROUP = parseAddress("239.1.2.3");

export class GroupChaos extends Chaos {
  protected override use(node: SimNode): void {
    const roll = this.dice.next();
    if (roll < 0.3) node.act(this.now, ({ trees }) => trees.join(CHAOS_GROUP));
    else if (roll < 0.5) node.act(this.now, ({ trees }) => trees.leave(CHAOS_GROUP));
    else this.sendBurst(node, CHAOS_GROUP);
  }

  protected override check({ number }: SimNode): (Violation | undefined)[] {
    return [checkTree(this, number, CHAOS_GROUP)];
  }
}
