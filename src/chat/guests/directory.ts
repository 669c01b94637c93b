// Which laptop each guest is at. A laptop's card has only a digest of its guests' visits, so that
// floods stay small, and whoever has not seen that digest asks for them.
import { ExpiringMap } from "../../base/expiring_map.ts";
import { realTime } from "../../base/real_time.ts";
import type { Contacts } from "../../directory/contacts.ts";
import { shortHash } from "../../directory/keys.ts";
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
}

export class GuestDirectory {
  #own: SignedVisit[] = [];
  readonly #digests = new ExpiringMap<string, string>(realTime, Infinity, MAX_HOSTS);

  constructor(private readonly host: GuestDirectoryHost) {}

  /** For this node's card. */
  get digest(): string | undefined {
    return this.#own.length > 0
      ? shortHash(this.#own.map(({ signature }) => signature).sort().join(), 8)
      : undefined;
  }

  get places(): GuestPlaces {
    const hosts = this.host.contacts.all.flatMap(({ key, visit }) =>
      visit && visit.host !== this.host.key() ? [[key, visit.host] as const] : []
    );
    return { hosts, own: this.#own.filter((it) => this.isHere(JSON.parse(it.text).key)) };
  }

  isHere(key: string): boolean {
    return this.host.contacts.get(key)?.visit?.host === this.host.key();
  }

  /** They have been verified, and given to `meet`. */
  setOwn(visits: SignedVisit[]): void {
    this.#own = visits;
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
      heardAt: Date.now(),
    });
    return true;
  }

  /** Takes the digest in another laptop's card. */
  async heard(host: string, digest: string | undefined): Promise<void> {
    if (digest === undefined || this.#digests.get(host) === digest) return;
    this.#digests.set(host, digest);
    for (let attempt = 0; attempt < ATTEMPTS && this.#digests.get(host) === digest; attempt++) {
      const visits = await this.host.visitsAt(host).catch(() => {});
      if (!visits) continue;
      for (const visit of visits.map(verifyVisit)) if (visit?.host === host) this.meet(visit);
      return this.host.changed();
    }
    if (this.#digests.get(host) === digest) this.#digests.delete(host);
  }
}
