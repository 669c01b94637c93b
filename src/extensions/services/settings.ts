import { Failure } from "../../base/failure.ts";
import { PORT_FORM, tryParsePort } from "../../ip/port.ts";
import type { ExtensionSettings } from "../extension.ts";
import type { Service } from "./service.ts";

/** Times are in milliseconds. */
const defaults = { serviceLocation: true, serviceAddrTimeout: 300_000, maxServices: 256 };

export type ServiceParameters = Readonly<typeof defaults>;

export interface ServiceSettings {
  /** Those that this host offers, whenever something listens. */
  services: Service[];
}

export const settings: ExtensionSettings<ServiceParameters, ServiceSettings> = {
  defaults,
  parameters: ({ capacity, duration, flag }) => ({
    serviceLocation: flag,
    serviceAddrTimeout: duration(),
    maxServices: capacity,
  }),
  top: ({ list, parsed }) => ({
    services: list(parsed(tryParsePort, PORT_FORM)).default([]),
  }),
  offered: ({ services }) => services,
  check({ services, aodv }) {
    if (services.length === 0 || aodv.serviceLocation) return;
    throw new Failure(
      "A service is offered, but aodv.service_location is off",
      "Leave out --service, or that setting.",
    );
  },
};
