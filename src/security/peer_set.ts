// The peers, by their boot ids and by the link addresses at which they have proved themselves.
import type { Link } from "../aodv/link/link.ts";
import { ExpiringMap } from "../base/expiring_map.ts";
import type { Clock } from "../base/timers.ts";
import type { Address } from "../ip/address.ts";
import { keyOf, sameBytes } from "../ip/bytes.ts";
import { hostPrefix } from "../ip/prefix.ts";
import { PrefixTable } from "../ip/prefix_table.ts";
import { ReceivingKeys } from "./link_keys.ts";
import type { MeshKey } from "./mesh_key.ts";
import { Peer } from "./peer.ts";
import type { Primitives } from "./primitives.ts";

interface Binding {
  readonly link: Link;
  readonly address: Address;
  readonly peer: Peer;
}

function isAt(binding: Binding | undefined, link: Link, address: Address): boolean {
  return binding?.link === link && sameBytes(binding.address, address);
}

export class PeerSet {
  readonly #byLink = new Map<Link, PrefixTable<Binding>>();
  /** Oldest first. */
  readonly #bindings = new Set<Binding>();
  readonly #byBoot = new Map<string, Peer>();
  /** The keys granted to routers that have asked for one before they proved themselves. */
  readonly #unproven: ExpiringMap<string, ReceivingKeys>;
  /** The start, or when a peer was last forgotten. */
  #trackedFrom: number;
  // The last look-ups are cached, since a relay alternates between two neighbours frame by frame.
  #last: Binding | undefined;
  #lastButOne: Binding | undefined;

  constructor(
    private readonly ownBoot: Uint8Array,
    private readonly crypto: Primitives,
    private readonly capacity: number,
    private readonly clock: Clock,
  ) {
    this.#unproven = new ExpiringMap(clock, Infinity, capacity);
    this.#trackedFrom = clock.now;
  }

  get size(): number {
    return this.#byBoot.size;
  }

  at(link: Link, address: Address): Peer | undefined {
    if (isAt(this.#last, link, address)) return this.#last!.peer;
    if (isAt(this.#lastButOne, link, address)) return this.#lastButOne!.peer;
    this.#lastButOne = this.#last;
    return (this.#last = this.#binding(link, address))?.peer;
  }

  receivingKeys(boot: Uint8Array): ReceivingKeys {
    const name = keyOf(boot);
    const known = this.#byBoot.get(name)?.receivingKeys ?? this.#unproven.get(name);
    if (known) return known;
    const keys = new ReceivingKeys(boot.slice(), this.crypto, this.clock);
    this.#unproven.set(name, keys);
    return keys;
  }

  /** A peer has one window for all its addresses, so a packet cannot be replayed at another. */
  bind(link: Link, address: Address, boot: Uint8Array, framesSent: number): Peer {
    const keys = this.receivingKeys(boot);
    const peer = this.#byBoot.get(keyOf(boot)) ??
      new Peer(boot.slice(), this.ownBoot, framesSent, keys, this.crypto, this.#trackedFrom);
    this.#unproven.delete(keyOf(boot));
    const old = this.#binding(link, address);
    const binding = { link, address: address.slice(), peer };
    if (!this.#byLink.has(link)) this.#byLink.set(link, new PrefixTable());
    this.#byBoot.set(keyOf(boot), peer);
    this.#bindings.add(binding);
    if (old) this.#unbind(old);
    if (this.#bindings.size > this.capacity) {
      this.#unbind(this.#bindings.values().next().value!);
    }
    this.#byLink.get(link)!.set(hostPrefix(binding.address), binding);
    return peer;
  }

  /** Erases what follows from any mesh key but these. */
  keepOnly(keys: readonly MeshKey[]): void {
    for (const peer of this.#byBoot.values()) peer.keepOnly(keys);
    this.#unproven.clear();
  }

  #binding(link: Link, address: Address): Binding | undefined {
    return this.#byLink.get(link)?.exact(address, 0, address.length, address.length * 8);
  }

  #unbind(binding: Binding): void {
    const { link, address, peer } = binding;
    this.#bindings.delete(binding);
    this.#last = this.#lastButOne = undefined;
    this.#byLink.get(link)!.delete(hostPrefix(address));
    if (this.#bindings.values().some((other) => other.peer === peer)) return;
    peer.keepOnly([]);
    this.#byBoot.delete(keyOf(peer.boot));
    this.#trackedFrom = this.clock.now;
  }
}
