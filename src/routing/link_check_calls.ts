// What the main thread may call to have links measured.
import { type CheckOrder, LinkChecks } from "../aodv/link/link_checks.ts";
import type { Uses } from "../aodv/parts.ts";
import { Later } from "../base/calls.ts";
import { MEASURING_TIME } from "../control/link_grade.ts";
import type { NeighborReport } from "../control/table_reports.ts";
import type { Guard } from "../security/guard.ts";
import { describeNeighbor } from "./describe.ts";

/** Some 75 requests give a loss of a half to within about 0.06. */
const PER_SECOND = 25;
/** Milliseconds. */
const LAST_ANSWERS = 250;

export interface LinkCheckCalls {
  checkLinks(order: CheckOrder): void;
  /** As `neighbors`, but with those that are lost. */
  checkedLinks(): NeighborReport[];
  /** Measures for `MEASURING_TIME`, and then gives the same. */
  measureLinks(order?: Pick<CheckOrder, "isEveryone" | "first">): Later<NeighborReport[]>;
}

export function linkCheckCalls(
  router: Uses<"neighbors" | "transmitter" | "forwarding">,
  guard: Guard,
): LinkCheckCalls {
  const checks = new LinkChecks(router);
  const checkedLinks = () => [...router.neighbors].map((it) => describeNeighbor(router, guard, it));
  return {
    checkLinks: (order) => checks.start(order),
    checkedLinks,
    measureLinks: (order) =>
      new Later((answer) => {
        checks.start({
          ...order,
          durationMs: MEASURING_TIME - LAST_ANSWERS,
          perSecond: PER_SECOND,
        });
        router.clock.after(MEASURING_TIME, () => answer(checkedLinks()));
      }),
  };
}
