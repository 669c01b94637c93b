// Brings all that is known of services up to date: the nodes' lists, and the providers that were
// located but are in none, as those of a release that sends no list.
import { sameBytes } from "../../ip/bytes.ts";
import { includesPort } from "../../ip/port.ts";
import type { Listed, Listing } from "./listing.ts";
import type { Association, ServiceLocation } from "./location.ts";

/** Half of the searches that may run at once. */
const MAX_LOCATED = 8;

export function entryFor({ service, address }: Association, all: Listed[]): Listed | undefined {
  return all.find((it) => includesPort(it.offer, service) && sameBytes(it.address, address));
}

/** False if too many are waiting. */
export function survey(listing: Listing, location: ServiceLocation, done: () => void): boolean {
  const [{ services: before }, { associations }] = [listing, location];
  const listed = associations.filter((it) => entryFor(it, before));
  let running = 1;
  const ended = () => --running === 0 && done();
  const isTaken = listing.ask(() => {
    const { services } = listing;
    for (const it of listed) if (!entryFor(it, services)) location.forget(it);
    ended();
  });
  if (!isTaken) return false;
  for (const it of associations.filter((it) => !listed.includes(it)).slice(0, MAX_LOCATED)) {
    running++;
    const isSought = location.locate(it.service, it.address.length, () => {
      location.forget(it);
      ended();
    });
    if (!isSought) running--;
  }
  return true;
}
