// A guest has no node. Its letters go to the laptop that it is at, which carries them until it asks.
import type { Environment } from "../../base/environment.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";
import type { SignedVisit } from "../../directory/visit.ts";
import type { Pending } from "./spool.ts";

/** Milliseconds after which a host is asked again whether it holds a letter. */
const RECHECK_TIME = 6 * 3_600_000;
const MAX_LETTERS = 30_000;

export interface GuestPlaces {
  /** Each guest of another laptop, and that laptop. */
  readonly hosts: (readonly [guest: string, host: string])[];
  readonly own: SignedVisit[];
  readonly digest?: string;
}

export class GuestHosts {
  /** The visits of this node's own guests. */
  visits: SignedVisit[] = [];
  /** Of those visits, as in this node's card. */
  digest: string | undefined;
  /** This node, and those guests. */
  locals: string[];
  #hosts = new Map<string, string>();
  readonly #heldSince: ExpiringMap<string, number>;

  constructor(private readonly env: Environment, private readonly self: string) {
    this.#heldSince = new ExpiringMap(env, RECHECK_TIME, MAX_LETTERS);
    this.locals = [self];
  }

  update({ hosts, own, digest }: GuestPlaces): void {
    this.digest = digest;
    this.visits = own;
    this.locals = [this.self, ...own.map(({ text }) => JSON.parse(text).key)];
    this.#hosts = new Map([...hosts, ...this.locals.map((key) => [key, this.self] as const)]);
  }

  /** The guests of other laptops. */
  get elsewhere(): string[] {
    return [...this.#hosts.keys()].filter((key) => !this.isLocal(key));
  }

  /** The node that takes someone's letters: a guest's host, or else its own. */
  nodeOf(key: string): string {
    return this.#hosts.get(key) ?? key;
  }

  isLocal(key: string): boolean {
    return this.nodeOf(key) === this.self;
  }

  /** A node has said that it holds a letter to one of its guests. */
  held(id: string, host: string): void {
    if (this.#heldSince.get(`${id} ${host}`) === undefined) {
      this.#heldSince.set(`${id} ${host}`, this.env.now);
    }
  }

  /** Since when a letter has waited at its recipient's host. Undefined if it has not come that far. */
  heldSince({ id, recipient }: Pending): number | undefined {
    if (this.isLocal(recipient)) this.held(id, this.self);
    return this.#heldSince.get(`${id} ${this.nodeOf(recipient)}`);
  }
}
