// Where the nodes that have been met are, from whatever is heard of them. Nothing here sends.
import type { Arrival } from "../../aodv/events.ts";
import type { Environment } from "../../base/environment.ts";
import type { AbsentReport, NodeName } from "../../control/reach_reports.ts";
import type { Happening, NeighborReport } from "../../control/reports.ts";
import { formatAddress } from "../../ip/address.ts";
import type { Contact, Contacts } from "../contacts.ts";
import { isSameName } from "../fields.ts";
import { fingerprintOf } from "../keys.ts";
import { type Card, MAX_ROWS, type View } from "../messages.ts";
import { neighborsIn, packFigures, unpackFigures } from "../views.ts";
import { Presence } from "./presence.ts";
import { lastHeardOf, type Sighting, type Sightings } from "./sightings.ts";

/** The former neighbours that a view has, where nobody in particular is sought. */
const LATEST = 12;
const MAX_SOUGHT = 24;

export interface WhereaboutsHost {
  readonly env: Environment;
  readonly contacts: Contacts;
  readonly sightings: Sightings;
  self(): NodeName;
  publish(happening: Happening): void;
  /** Asks the mesh after these. It never fails. */
  check(fingerprints: string[]): Promise<void>;
}

type Known = NodeName & Pick<Contact, "addresses" | "heardAt">;

export class Whereabouts {
  readonly presence: Presence;

  constructor(private readonly host: WhereaboutsHost) {
    const { env, contacts, check } = host;
    this.presence = new Presence({
      env,
      check,
      changed: (id, isHere) => {
        const contact = contacts.withFingerprint(id);
        if (!contact) return;
        const { name, fingerprint, addresses } = contact;
        host.publish(
          isHere
            ? { type: "peer", state: "here", peer: { name, fingerprint, addresses } }
            : { type: "peer", state: "away", peer: this.absenceOf(contact) },
        );
      },
    });
  }

  /** The routers that have been heard, but for those whose name has since gone to a new key. */
  get known(): Contact[] {
    const { contacts } = this.host;
    const own = this.host.self().fingerprint;
    return contacts.all.filter(({ visit, heardAt, fingerprint, name }) =>
      !visit && heardAt > 0 && fingerprint !== own && !contacts.successorOf(fingerprint, name)
    );
  }

  /** As far as this node knows without asking. */
  get here(): Contact[] {
    return this.known.filter(({ fingerprint }) => this.presence.isHere(fingerprint));
  }

  /** Those that are not among these, the most lately heard first. */
  absent(here: readonly { fingerprint: string }[]): AbsentReport[] {
    const answered = new Set(here.map(({ fingerprint }) => fingerprint));
    return this.known.filter((it) => !answered.has(it.fingerprint)).map((it) => this.absenceOf(it))
      .sort((a, b) => a.lastHeardMsAgo - b.lastHeardMsAgo);
  }

  absenceOf({ name, fingerprint, addresses, heardAt }: Known): AbsentReport {
    const { env: { now, timeOfDay }, sightings } = this.host;
    const sighting = sightings.get(fingerprint);
    const { heard, beside, hasLeft = false } = sighting ?? {};
    const ago = (time: number) => Math.max(0, Math.round(now - time));
    // An older release kept only the time of day.
    const lastHeardMsAgo = ago(Math.max(
      sighting ? lastHeardOf(sighting) : -Infinity,
      heard === undefined ? now - (timeOfDay - heardAt) : -Infinity,
    ));
    return {
      name,
      fingerprint,
      addresses,
      lastHeard: new Date(timeOfDay - lastHeardMsAgo).toISOString(),
      lastHeardMsAgo,
      hasLeft,
      beside: beside &&
        {
          name: beside.name,
          fingerprint: beside.fingerprint,
          msAgo: ago(beside.time),
          link: beside.link,
        },
    };
  }

  /** The node that last had this link address. */
  nodeAt(address: string): Contact | undefined {
    return this.host.contacts.withFingerprint(this.host.sightings.ownerOf(address) ?? "");
  }

  /** Word from the node itself. */
  heard(fingerprint: string, claim?: Card | View, arrival?: Arrival): void {
    const { sightings, env } = this.host;
    this.presence.heard(fingerprint, () => {
      const via = arrival && formatAddress(arrival.via);
      sightings.heard(
        fingerprint,
        [...arrival?.hops === 1 ? [via!] : [], ...claim?.at ?? []],
        claim,
      );
      const relay = arrival?.hops === 2 && this.nodeAt(via!);
      if (relay) sightings.wasBeside(fingerprint, relay, { time: env.now, link: {} });
    });
  }

  /** Both ends of each link in a view were beside the other. */
  viewed(view: View): void {
    const { sightings, contacts, env: { now } } = this.host;
    const node = { name: view.name, fingerprint: fingerprintOf(view.key) };
    const self = this.host.self();
    for (const link of neighborsIn(view)) {
      const other = this.nodeAt(link.address);
      if (!other) continue;
      sightings.wasBeside(other.fingerprint, node, { time: now, link });
      if (node.fingerprint !== self.fingerprint) {
        sightings.wasBeside(node.fingerprint, other, { time: now, link });
      }
    }
    for (const [id, , msAgo, figures] of view.heard ?? []) {
      const other = contacts.withFingerprint(id) ?? this.nodeAt(id);
      const hearing = { time: now - msAgo, link: unpackFigures(figures) };
      if (other) sightings.wasBeside(other.fingerprint, node, hearing, true);
    }
  }

  heardDirectly(neighbor: NeighborReport, time: number): void {
    const { sightings } = this.host;
    sightings.heardDirectly(this.host.self(), neighbor.address, { time, link: neighbor });
    const owner = sightings.ownerOf(neighbor.address);
    if (owner && neighbor.state === "confirmed") this.presence.heard(owner, () => {}, time);
  }

  away(fingerprint: string, hasLeft = false): void {
    this.host.sightings.away(fingerprint, hasLeft);
    this.presence.away(fingerprint, hasLeft);
  }

  /** What a question about these nodes names them by. A neighbour may know only a link address. */
  namesFor(fingerprints: string[]): string[] {
    const names = fingerprints.flatMap((it) => [it, ...this.host.sightings.get(it)?.at ?? []]);
    // Too many would make a long flood. Without any, each node tells of its latest.
    return names.length <= MAX_SOUGHT ? names : [];
  }

  /** For a view: those that this node has had in range, though not for `silentFor` milliseconds. */
  formerNeighbors(seeks: string[], silentFor: number): View["heard"] {
    const { sightings, contacts, env: { now } } = this.host;
    const nameOf = ({ id }: Sighting) => contacts.withFingerprint(id)?.name ?? null;
    const isSought = (node: Sighting) =>
      seeks.length === 0 ||
      seeks.some((it) => it === node.id || isSameName(it, nameOf(node) ?? ""));
    return sightings.all.filter((it) =>
      it.direct && now - it.direct.time >= silentFor && isSought(it)
    )
      .sort((a, b) => b.direct!.time - a.direct!.time).slice(
        0,
        seeks.length > 0 ? MAX_ROWS : LATEST,
      )
      .map((
        it,
      ) => [it.id, nameOf(it), Math.round(now - it.direct!.time), packFigures(it.direct!.link)]);
  }
}
