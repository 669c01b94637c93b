// Finding the nearest provider of a service (AODV 1999 §13), and listing all that the mesh offers.
import type { Address } from "../../ip/address.ts";
import { formatPort, type PortRange } from "../../ip/port.ts";
import type { Context, Extension, Running } from "../extension.ts";
import { commands, handlers } from "./commands.ts";
import { ListAnswers } from "./list_answers.ts";
import { CONTENT, decode } from "./list_messages.ts";
import { Listing } from "./listing.ts";
import { ServiceLocation } from "./location.ts";
import { OwnServices } from "./own_services.ts";
import type { Parts } from "./reports.ts";
import { SERVICE_ADDRESS_TYPE, serviceAt } from "./service.ts";
import { type ServiceParameters, type ServiceSettings, settings } from "./settings.ts";
import { simulation } from "./simulation.ts";
import { keepChanges } from "./stored.ts";
import { terminal } from "./terminal.ts";

export type RunningServices = Running & Parts;

const anycast = {
  type: SERVICE_ADDRESS_TYPE,
  includes: (address: Address) => serviceAt(address) !== undefined,
  format: (address: Address) => formatPort(serviceAt(address)!),
};

function start(
  { router, host, settings }: Context<ServiceParameters, ServiceSettings & { allow: PortRange[] }>,
): RunningServices {
  const own = new OwnServices(router.clients, host, settings.services ?? [], settings.allow);
  const [location, listing] = [new ServiceLocation(router, own), new Listing(router)];
  const answers = new ListAnswers(router, host.name ?? "", own);
  const parts = { name: host.name, own, location, listing };
  return {
    ...parts,
    payloadReceived(content, payload, arrival) {
      const message = content === CONTENT ? decode(payload) : undefined;
      if (message?.type === "question") answers.asked(message, arrival.from);
      else if (message) listing.heard(message, arrival);
    },
    anycast: {
      ...anycast,
      isOn: router.parameters.serviceLocation,
      answer: (rreq, toOrigin) => location.answer(rreq, toOrigin),
      found: (rrep, route) => location.found(rrep, route),
    },
    handlers: handlers(parts),
    counters: location.counters,
  };
}

export const services = {
  start,
  startOnMain: keepChanges,
  anycast,
  settings,
  commands,
  terminal,
  simulation,
} satisfies Extension;
