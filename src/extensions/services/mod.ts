// Finding the nearest provider of a service (AODV 1999 §13).
import type { Address } from "../../ip/address.ts";
import { formatPort } from "../../ip/port.ts";
import type { Context, Extension, Running } from "../extension.ts";
import { commands, handlers } from "./commands.ts";
import { ServiceLocation } from "./location.ts";
import { SERVICE_ADDRESS_TYPE, serviceAt } from "./service.ts";
import { type ServiceParameters, type ServiceSettings, settings } from "./settings.ts";
import { simulation } from "./simulation.ts";
import { terminal } from "./terminal.ts";

export interface RunningServices extends Running {
  readonly location: ServiceLocation;
}

const anycast = {
  type: SERVICE_ADDRESS_TYPE,
  includes: (address: Address) => serviceAt(address) !== undefined,
  format: (address: Address) => formatPort(serviceAt(address)!),
};

function start(
  { router, host, settings }: Context<ServiceParameters, ServiceSettings>,
): RunningServices {
  const location = new ServiceLocation(router, host, [...settings.services ?? []]);
  return {
    location,
    anycast: {
      ...anycast,
      isOn: router.parameters.serviceLocation,
      answer: (rreq, toOrigin) => location.answer(rreq, toOrigin),
      found: (rrep, route) => location.found(rrep, route),
    },
    handlers: handlers(location),
    counters: location.counters,
  };
}

export const services = {
  start,
  anycast,
  settings,
  commands,
  terminal,
  simulation,
} satisfies Extension;
