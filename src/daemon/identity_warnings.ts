// What the user is told when this node's identity may be a copy of another's.
import type { Warning } from "../control/reports.ts";
import type { Identity } from "../directory/identity.ts";
import type { SharedKeys } from "../directory/shared_keys.ts";

export function identityWarnings(identity: Identity, sharedKeys: SharedKeys): Warning[] {
  const holders = sharedKeys.holdersOf(identity.keys.publicKey);
  const shared = holders && {
    check: "identity",
    text: `${
      holders.map(({ name }) => name).join(" and ")
    } have the same identity, as after a disk is copied, ` +
      "so each can get the other's private messages",
    remedy: "Run `fieldhop identity --renew` on one of them. It keeps its messages.",
    lastTrueMsAgo: Math.round(sharedKeys.ageOf(identity.keys.publicKey)),
  };
  const moved = identity.hasMoved && {
    check: "identity",
    text: "This node's identity was copied from another machine",
    remedy:
      "If that one is still in use, run `fieldhop identity --renew`. If this one replaces it, " +
      "run `fieldhop identity --keep`.",
  };
  return [shared || moved].filter((it) => it !== false);
}
