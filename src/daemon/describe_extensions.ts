// From the live entries of service location, multicast and QoS to reports.
import type { Association } from "../aodv/extensions/services/location.ts";
import { formatService } from "../aodv/extensions/services/service.ts";
import type { Router } from "../aodv/router.ts";
import { formatAddress } from "../ip/address.ts";
import type { ServiceReport } from "./reports.ts";

export function describeAssociation({ now }: Router, association: Association): ServiceReport {
  const { service, address, hops, expiresAt } = association;
  const isOwn = hops === 0;
  return {
    service: formatService(service),
    address: formatAddress(address),
    hops,
    expiresInMs: isOwn ? undefined : Math.round(expiresAt - now),
    isOwn,
  };
}

export function describeServices(router: Router): ServiceReport[] {
  const { services } = router;
  const own = services.offered.flatMap((service) => {
    const address = services.provider(service)?.prefix.address;
    return address ? [{ service, address, hops: 0, expiresAt: Infinity }] : [];
  });
  return [...own, ...services.associations].map((it) => describeAssociation(router, it));
}
