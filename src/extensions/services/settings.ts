import { Failure } from "../../base/failure.ts";
import type { ExtensionSettings } from "../extension.ts";
import { type Offer, OFFER_FORM, tryParseOffer } from "./offer.ts";

/** Times are in milliseconds. */
const defaults = { serviceLocation: true, serviceAddrTimeout: 300_000, maxServices: 256 };

export type ServiceParameters = Readonly<typeof defaults>;

export interface ServiceSettings {
  /** Those that this host offers, whenever something listens. */
  services: Offer[];
}

export const settings: ExtensionSettings<ServiceParameters, ServiceSettings> = {
  defaults,
  parameters: ({ capacity, duration, flag }) => ({
    serviceLocation: flag,
    serviceAddrTimeout: duration(),
    maxServices: capacity,
  }),
  top: ({ list, parsed }) => ({
    services: list(parsed(tryParseOffer, OFFER_FORM)).default([]),
  }),
  offered: ({ services }) => services.map(({ protocol, port }) => ({ protocol, port })),
  check({ services, aodv }) {
    if (services.length === 0 || aodv.serviceLocation) return;
    throw new Failure(
      "A service is offered, but aodv.service_location is off",
      "Leave out --service, or that setting.",
    );
  },
};
