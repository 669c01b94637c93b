// Hellos (AODV 1999, "Maintaining Local Connectivity"): a RREP for the router itself, which goes
// one hop. They find a break before any packet meets it, and the mesh is then never silent.
import { findTlv, type Message } from "../../rfc5444/types.ts";
import { PRIORITY } from "../control_queue.ts";
import { emitRrep, numberTlv } from "../emit.ts";
import type { Rrep } from "../messages.ts";
import { HOP_COUNT } from "../metrics.ts";
import type { Neighbor } from "../neighbor_set.ts";
import { MESSAGE_TLV } from "../numbers.ts";
import { uintTlv } from "../parse.ts";
import type { Uses } from "../parts.ts";
import { learnRoute, wouldDisplace } from "../route_information.ts";
import { advertiseClient } from "../router_clients.ts";

type Context = Uses<"clients" | "neighbors" | "seqNum" | "routes" | "routeErrors" | "transmitter">;

export function startHellos(router: Context): void {
  const { helloInterval } = router.parameters;
  if (helloInterval === 0) return;
  // Early by a jitter, and never late (RFC 5148 §5.1).
  router.clock.after(helloInterval * (1 - router.random() / 4), () => {
    router.transmitter.enqueue({
      priority: PRIORITY.hello,
      to: undefined,
      build: () => hellos(router),
    });
    loseSilentNeighbors(router);
    startHellos(router);
  });
}

function hellos(router: Context): Message[] {
  const { helloInterval } = router.parameters;
  if (!router.seqNum.isUsable) return [];
  const seqNum = router.seqNum.next();
  return router.clients.addresses.map((client) => ({
    ...emitRrep(client.prefix, advertiseClient(router, client, HOP_COUNT, seqNum), HOP_COUNT, 1),
    tlvs: [numberTlv(MESSAGE_TLV.helloInterval, helloInterval, 4)],
  }));
}

/** Only a neighbour that has promised hellos can be missed, and by its own interval. */
function loseSilentNeighbors({ neighbors, now, parameters }: Context): void {
  for (const neighbor of neighbors) {
    const patience = neighbor.helloInterval * (parameters.allowedHelloLoss + 1);
    const isMissed = patience > 0 && now - neighbor.lastHeard > patience;
    if (isMissed && neighbor.state === "confirmed") neighbors.lose(neighbor);
  }
}

/** False if this RREP is not a hello. */
export function receiveHello(router: Context, rrep: Rrep, cost: number, from: Neighbor): boolean {
  const { wire, advertised } = rrep;
  if (!findTlv(wire.tlvs, MESSAGE_TLV.helloInterval)) return false;
  if (router.parameters.helloInterval === 0) return true;
  from.helloInterval = uintTlv(wire.tlvs, MESSAGE_TLV.helloInterval, 4) ?? 0;
  const isUsable = !from.monitor.isDoubted && !from.estimate.isLossy &&
    !wouldDisplace(router, advertised, cost, from);
  if (isUsable) learnRoute(router, advertised, cost, from);
  return true;
}
