// Which laptop each guest is at. A laptop's card has only a digest of its guests' visits, so that
// floods stay small, and whoever has not seen that digest asks for them. Beside the digest goes
// how long ago the laptop heard each guest, since two laptops' clocks need not agree.
import { ExpiringMap } from "../../base/expiring_map.ts";
import { realTime } from "../../base/real_time.ts";
import type { Contacts } from "../../directory/contacts.ts";
import { shortHash } from "../../directory/keys.ts";
import type { GuestNews } from "../../directory/messages.ts";
import { type SignedVisit, verifyVisit, type Visit } from "../../directory/visit.ts";
import type { GuestPlaces } from "../store/guest_hosts.ts";

const ATTEMPTS = 3;
const MAX_HOSTS = 256;

export interface GuestDirectoryHost {
  readonly contacts: Contacts;
  key(): string;
  /** Undefined if that laptop does not answer. */
  visitsAt(host: string): Promise<SignedVisit[] | undefined>;
  changed(): void;
  heardLately(): void;
}

/** What a laptop has answered. A guest whose visit is not valid keeps its place, with no key. */
interface Listing {
  readonly digest: string;
  readonly keys: (string | undefined)[];
}

const inOrder = (visits: SignedVisit[]) =>
  visits.toSorted((a, b) => +(a.signature > b.signature) - +(a.signature < b.signature));
const digestOf = (visits: SignedVisit[]) =>
  shortHash(inOrder(visits).map(({ signature }) => signature).join(), 8);

export class GuestDirectory {
  #own: { key: string; visit: SignedVisit }[] = [];
  /** By laptop, the digest that it was last asked about. */
  readonly #asked = new ExpiringMap<
    string,
    { digest: string; listing: Promise<Listing | undefined> }
  >(realTime, Infinity, MAX_HOSTS);

  constructor(private readonly host: GuestDirectoryHost) {}

  get digest(): string | undefined {
    const present = this.#present;
    return present.length > 0 ? digestOf(present.map(({ visit }) => visit)) : undefined;
  }

  /** For this node's card, and its answer to a survey. */
  get news(): GuestNews {
    const [guests, now] = [this.digest, Date.now()];
    const guestAges = this.#present.map(({ key }) => {
      const { heardAt } = this.host.contacts.get(key)!;
      return heardAt > 0 && heardAt <= now ? Math.ceil((now - heardAt) / 1000) : null;
    });
    return guests ? { guests, guestAges } : {};
  }

  get places(): GuestPlaces {
    const hosts = this.host.contacts.all.flatMap(({ key, visit }) =>
      visit && visit.host !== this.host.key() ? [[key, visit.host] as const] : []
    );
    return { hosts, own: this.#present.map(({ visit }) => visit), digest: this.digest };
  }

  isHere(key: string): boolean {
    return this.host.contacts.get(key)?.visit?.host === this.host.key();
  }

  /** They have been verified, and given to `meet`. */
  setOwn(visits: SignedVisit[]): void {
    this.#own = inOrder(visits).map((visit) => ({ key: JSON.parse(visit.text).key, visit }));
    this.host.changed();
  }

  /** False if a later visit is known. */
  meet({ key, name, box, displayName, host, turn }: Visit): boolean {
    const { contacts } = this.host;
    const known = contacts.get(key);
    // A laptop's key has a card, and makes no visits.
    if (key === this.host.key() || (known?.port ?? 0) > 0 || turn < (known?.visit?.turn ?? 0)) {
      return false;
    }
    if (turn === known?.visit?.turn) return host === known.visit.host;
    contacts.meet({
      key,
      name,
      box,
      displayName,
      visit: { host, turn },
      addresses: [],
      port: 0,
      // That another laptop has a visit says nothing of when it was made.
      heardAt: host === this.host.key() ? Date.now() : 0,
    });
    return true;
  }

  /** Takes what another laptop's card or view says of its guests. */
  async heard(host: string, { guests: digest, guestAges = [] }: GuestNews): Promise<void> {
    if (digest === undefined) return;
    const [{ contacts }, now] = [this.host, Date.now()];
    let asked = this.#asked.get(host);
    if (asked?.digest !== digest) {
      this.#asked.set(host, asked = { digest, listing: this.#ask(host, digest) });
    }
    const listing = await asked.listing;
    if (!listing && this.#asked.get(host) === asked) this.#asked.delete(host);
    // Its guests may have changed before it answered, and then the ages are those of others.
    if (listing?.digest !== digest) return;
    for (const [index, age] of guestAges.entries()) {
      const key = listing.keys[index];
      if (age === null || !key || contacts.get(key)?.visit?.host !== host) continue;
      if (contacts.heardFrom(key, Math.max(0, now - 1000 * age))) this.host.heardLately();
    }
  }

  /** Those that have not been at another laptop since. */
  get #present(): { key: string; visit: SignedVisit }[] {
    return this.#own.filter(({ key }) => this.isHere(key));
  }

  async #ask(host: string, digest: string): Promise<Listing | undefined> {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      if (attempt > 0 && this.#asked.get(host)?.digest !== digest) break;
      const signed = await this.host.visitsAt(host).catch(() => {});
      if (!signed) continue;
      const visits = inOrder(signed).map(verifyVisit);
      for (const visit of visits) if (visit?.host === host) this.meet(visit);
      this.host.changed();
      return { digest: digestOf(signed), keys: visits.map((it) => it?.key) };
    }
    return undefined;
  }
}
