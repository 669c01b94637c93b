// Asks the mesh for all its services. A flood can be lost, and nobody knows who should answer, so the
// question is repeated. Each names the pages that have come, as mDNS does (RFC 6762 §7.1).
import type { Arrival } from "../../aodv/events.ts";
import type { Uses } from "../../aodv/parts.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";
import { keyOf } from "../../ip/bytes.ts";
import { CONTENT, encodeQuestion, type Page, pageId } from "./list_messages.ts";
import type { Provided } from "./own_services.ts";
import type { ServiceParameters } from "./settings.ts";

type Context = Uses<"clients" | "flooding" | "budget" | "coverage", ServiceParameters>;

// Milliseconds.
const INTERVAL = 250;
/** For how long it asks: in any case, for a node that was listed before, and while pages keep coming. */
const ASKING = { least: 2_000, forKnown: 6_000, most: 20_000 } as const;
/** The wait after the last question. It allows for two links by satellite. */
const LAST_WAIT = 1_500;
const MAX_CALLERS = 64;
const MAX_PER_NODE = 256;

/** What one node offers. */
interface List {
  readonly key: string;
  readonly name: string | undefined;
  readonly edition: number;
  readonly count: number;
  readonly pages: Map<number, Provided[]>;
  readonly hops: number;
  readonly heardAt: number;
}

export interface Listed extends Provided {
  readonly name: string | undefined;
  readonly hops: number;
  readonly expiresAt: number;
}

interface Caller {
  readonly since: number;
  readonly done: () => void;
  askedAt: number;
}

const servicesOf = ({ pages }: List) => [...pages.values()].flat();

export class Listing {
  readonly #lifetime: number;
  readonly #lists: ExpiringMap<string, List>;
  readonly #callers = new Set<Caller>();
  #isRunning = false;
  #askedAt = -Infinity;
  /** When a page last came that was not known. */
  #newsAt = -Infinity;

  constructor(private readonly router: Context) {
    const { serviceAddrTimeout, maxServices } = router.parameters;
    this.#lifetime = Math.max(serviceAddrTimeout, 2 * ASKING.most);
    this.#lists = new ExpiringMap(router.clock, this.#lifetime, maxServices, router.sweeper);
  }

  /** As last heard. This asks nobody. */
  get services(): Listed[] {
    return [...this.#lists.values()].flatMap((list) => {
      const { name, hops, heardAt } = list;
      const expiresAt = heardAt + this.#lifetime;
      return servicesOf(list).map((it) => ({ ...it, name, hops, expiresAt }));
    });
  }

  /**
   * When it is done, only the nodes that have answered since this call are listed. Callers share the
   * questions. False if too many are waiting.
   */
  ask(done: () => void): boolean {
    if (this.#callers.size >= MAX_CALLERS) return false;
    this.#callers.add({ since: this.router.now, askedAt: this.router.now, done });
    if (!this.#isRunning) this.#turn();
    return true;
  }

  /** A late page is still taken, but a router that has not asked keeps none. */
  heard({ name, edition, index, count, services }: Page, { from, hops }: Arrival): void {
    const { now, coverage } = this.router;
    if (now - this.#askedAt > ASKING.most) return;
    const key = keyOf(from);
    const before = this.#lists.get(key);
    const pages = before?.edition === edition ? before.pages : new Map<number, Provided[]>();
    const list = { key, name, edition, count, pages, hops, heardAt: now };
    if (!pages.has(index)) {
      // A link must not lead to the reader's own machine, its LAN or the Internet.
      const inMesh = services.filter(({ address }) => coverage.isInMesh(address));
      pages.set(index, inMesh.slice(0, MAX_PER_NODE - servicesOf(list).length));
      this.#newsAt = now;
    }
    this.#lists.set(key, list);
  }

  #turn(): void {
    const { now, clock, budget, clients, flooding } = this.router;
    const asking = [...this.#callers].filter((it) => this.#needsQuestion(it));
    for (const caller of asking) caller.askedAt = this.#askedAt = now;
    if (asking.length > 0) {
      const known = [...this.#lists.values()].filter((it) => it.heardAt >= asking.at(-1)!.since)
        .flatMap(({ edition, pages }) => [...pages.keys()].map((it) => pageId(edition, it)));
      flooding.send(clients.addresses[0].prefix.address, CONTENT, encodeQuestion(known));
    }
    for (const caller of this.#callers) {
      if (now - caller.askedAt >= LAST_WAIT + budget.delay) this.#end(caller);
    }
    this.#isRunning = this.#callers.size > 0;
    if (this.#isRunning) clock.after(INTERVAL + budget.delay, () => this.#turn());
  }

  #needsQuestion({ since }: Caller): boolean {
    const { now } = this.router;
    if (now - since < ASKING.least) return true;
    const isPatient = now - since < ASKING.forKnown;
    const isComing = now - this.#newsAt < ASKING.forKnown && now - since < ASKING.most;
    return this.#lists.values().some((list) =>
      list.heardAt < since
        ? isPatient && servicesOf(list).length > 0
        : (isPatient || isComing) && list.pages.size < list.count
    );
  }

  #end(caller: Caller): void {
    this.#callers.delete(caller);
    for (const { key, heardAt } of [...this.#lists.values()]) {
      if (heardAt < caller.since) this.#lists.delete(key);
    }
    caller.done();
  }
}
