// What a router tells of services. Fields may be added, but never removed or changed.
import { formatAddress } from "../../ip/address.ts";
import { formatPort } from "../../ip/port.ts";
import type { Association, ServiceLocation } from "./location.ts";

/** A provider of a service. */
export interface ServiceReport {
  /** Such as "tcp/8080". */
  service: string;
  address: string;
  /** 0 for this router's own. */
  hops: number;
  /** Absent for this router's own, which is listed for as long as something listens. */
  expiresInMs?: number;
  isOwn: boolean;
}

export function describeAssociation(association: Association, now: number): ServiceReport {
  const { service, address, hops, expiresAt } = association;
  const isOwn = hops === 0;
  return {
    service: formatPort(service),
    address: formatAddress(address),
    hops,
    expiresInMs: isOwn ? undefined : Math.round(expiresAt - now),
    isOwn,
  };
}

export function describeServices(services: ServiceLocation, now: number): ServiceReport[] {
  const own = services.offered.flatMap((service) => {
    const address = services.provider(service)?.prefix.address;
    return address ? [{ service, address, hops: 0, expiresAt: Infinity }] : [];
  });
  return [...own, ...services.associations].map((it) => describeAssociation(it, now));
}
