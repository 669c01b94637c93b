// What a router tells of services. The types are in ../service_reports.ts.
import { formatAddress } from "../../ip/address.ts";
import { formatPort } from "../../ip/port.ts";
import type { OwnServiceReport, ServiceReport } from "../service_reports.ts";
import type { Listed, Listing } from "./listing.ts";
import type { Association, ServiceLocation } from "./location.ts";
import { formatOffer, type Offer, urlOf } from "./offer.ts";
import type { OwnServices } from "./own_services.ts";
import { entryFor } from "./survey.ts";

export type { ServiceReport };

export interface Parts {
  /** This node's. */
  readonly name: string | undefined;
  readonly own: OwnServices;
  readonly location: ServiceLocation;
  readonly listing: Listing;
}

function describe({ offer, address, name, hops, expiresAt }: Listed, now: number): ServiceReport {
  const isOwn = hops === 0;
  return {
    service: formatPort(offer),
    address: formatAddress(address),
    hops,
    expiresInMs: isOwn ? undefined : Math.round(expiresAt - now),
    isOwn,
    name,
    title: offer.title,
    url: urlOf(offer, address),
  };
}

/** With the name, the title and the link only if the provider's list has come. */
export function describeAssociation(association: Association, parts: Parts): ServiceReport {
  const { own, listing, location: { router } } = parts;
  const { service } = association;
  const { name, offer } = association.hops === 0
    ? { name: parts.name, offer: own.find(service) }
    : entryFor(association, listing.services) ?? {};
  const report = describe({ ...association, name, offer: offer ?? service }, router.now);
  return offer ? report : { ...report, url: undefined };
}

/** This node's first, and then by name, so that the order does not change with the routes. */
export function describeServices({ name, own, location, listing }: Parts): ServiceReport[] {
  const { services } = listing;
  const located = location.associations.filter((it) => !entryFor(it, services))
    .map((it) => ({ ...it, offer: it.service, name: undefined }));
  const order = ({ name = "~", address }: Listed) => `${name.toLowerCase()} ${address}`;
  const others = [...services, ...located].sort((a, b) =>
    order(a) === order(b) ? a.offer.port - b.offer.port : order(a) < order(b) ? -1 : 1
  );
  const ours = own.provided.map((it) => ({ ...it, name, hops: 0, expiresAt: Infinity }));
  return [...ours, ...others].map((it) => describe(it, location.router.now));
}

export function describeOwn(offer: Offer, own: OwnServices): OwnServiceReport {
  return {
    service: formatPort(offer),
    title: offer.title,
    spelling: formatOffer(offer),
    isInSettings: own.isInSettings(offer),
    problem: problemOf(offer, own),
  };
}

function problemOf(offer: Offer, own: OwnServices): OwnServiceReport["problem"] {
  const service = formatPort(offer);
  if (!own.isAllowed(offer)) {
    return {
      kind: "not_allowed",
      text: `${service} is not offered, as --allow keeps members from it`,
      remedy: `Only root opens a port: restart with \`--allow ${service}\` too, or with a range ` +
        "that has room for later services. It is offered then.",
    };
  }
  if (own.provider(offer)) return undefined;
  const isLocal = own.listensOnLoopback(offer);
  return {
    kind: "not_listening",
    text: `${service} is not offered yet, as ${
      isLocal ? "its program listens only on 127.0.0.1" : "nothing listens there"
    }`,
    remedy: `${
      isLocal ? "Have it listen on 0.0.0.0" : "Start its program"
    }. It is listed from then on.`,
  };
}
