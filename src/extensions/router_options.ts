// The one place where settings become a router's options, so that the simulator runs what ships.
import type { ForwarderOptions } from "../forwarding/forwarder.ts";
import type { ForwardingParameters } from "../forwarding/parameters.ts";
import type { AodvParameters } from "./mod.ts";

/** What is a router's own: its addresses, its keys, and where and when it starts. */
type OwnOptions = Pick<
  ForwarderOptions<AodvParameters>,
  "clients" | "subnets" | "routed" | "keys" | "seqNum" | "incarnation" | "now"
>;

export function routerOptions(
  { aodv, forwarding }: { aodv: AodvParameters; forwarding: ForwardingParameters },
  own: OwnOptions,
): ForwarderOptions<AodvParameters> {
  return { parameters: aodv, forwarding, usesTrains: true, ...own };
}
