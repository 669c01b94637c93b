// What each end is told while a gateway's uplink is silent.
import type { RoutingEvent } from "../aodv/events.ts";
import { type Warning, WARNING_LIFETIME } from "../control/reports.ts";
import type { Forwarder } from "../forwarding/forwarder.ts";
import { type Address, formatAddress, IPV4_SIZE } from "../ip/address.ts";

const familyOf = (addressSize: number) => addressSize === IPV4_SIZE ? "IPv4" : "IPv6";

function silentUplink(...addressSizes: number[]): Warning {
  return {
    check: "uplink",
    text: `Nothing beyond this gateway's uplink answers by ${
      addressSizes.map(familyOf).join(" or ")
    }, so it yields to any other gateway`,
    remedy: "Check the uplink's signal, credit and sign-in page. This ends with the next answer.",
  };
}

function silentGateway(address: Address): Warning {
  return {
    check: "gateway",
    text: `The gateway ${formatAddress(address)} gets no answers from the outside`,
    remedy: "Any other gateway takes over. Ask its owner to check the uplink.",
  };
}

/** The line in the log when a silence begins or ends. */
export function describeSilence(event: RoutingEvent & { type: "uplink" | "gateway" }): string {
  const isOwn = event.type === "uplink";
  if (!event.isSilent) {
    return isOwn
      ? `This gateway no longer yields for ${familyOf(event.addressSize)}`
      : `The gateway ${formatAddress(event.address)} no longer yields`;
  }
  const { text, remedy } = isOwn ? silentUplink(event.addressSize) : silentGateway(event.address);
  return `warning: ${text}. ${remedy}`;
}

export function gatewayWarnings(
  { router, gateways, uplink }: Pick<Forwarder, "router" | "gateways" | "uplink">,
): Warning[] {
  const own = [...router.clients.gateway?.silent ?? []];
  const at = (time: number, it: Warning) => ({
    ...it,
    lastTrueMsAgo: Math.round(router.now - time),
  });
  return [
    ...uplink && own.length > 0 ? [at(uplink.triedAt, silentUplink(...own))] : [],
    ...gateways.silences.map((it) => at(it.repliedAt, silentGateway(it.address))),
  ].filter((it) => it.lastTrueMsAgo < WARNING_LIFETIME);
}
