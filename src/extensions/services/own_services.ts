// The services that this node is to offer, and which of them members can reach just now.
import type { RouterClient, RouterClientSet } from "../../aodv/router_clients.ts";
import type { Address } from "../../ip/address.ts";
import { formatPort, includesPort, type PortRange } from "../../ip/port.ts";
import type { Host } from "../extension.ts";
import type { Offer } from "./offer.ts";
import type { Service } from "./service.ts";

const LOOPBACK = Uint8Array.of(127, 0, 0, 1);

export interface Provided {
  readonly offer: Offer;
  readonly address: Address;
}

export class OwnServices {
  /** By protocol and port. */
  readonly #offers = new Map<string, Offer>();

  /** Under `--allow`, the helper admits those of the settings too, and no later one. */
  constructor(
    private readonly clients: RouterClientSet,
    private readonly host: Pick<Host, "isListening">,
    private readonly ofSettings: readonly Offer[],
    readonly allowed: readonly PortRange[] | undefined,
  ) {
    for (const offer of ofSettings) this.add(offer);
  }

  get all(): Offer[] {
    return [...this.#offers.values()];
  }

  /** Each at its IPv4 address if it listens there, since guests have no other. */
  get provided(): Provided[] {
    const clients = this.clients.addresses.toSorted((a, b) =>
      a.prefix.address.length - b.prefix.address.length
    );
    return this.all.flatMap((offer) => {
      const address = this.provider(offer, clients)?.prefix.address;
      return address ? [{ offer, address }] : [];
    });
  }

  find(service: Service): Offer | undefined {
    return this.#offers.get(formatPort(service));
  }

  /** It replaces an offer of the same port. */
  add(offer: Offer): void {
    this.#offers.set(formatPort(offer), offer);
  }

  remove(service: Service): void {
    this.#offers.delete(formatPort(service));
  }

  isInSettings(service: Service): boolean {
    return this.ofSettings.some((it) => includesPort(it, service));
  }

  isAllowed(service: Service): boolean {
    return !this.allowed || this.isInSettings(service) ||
      this.allowed.some((it) => includesPort(it, service));
  }

  listensOnLoopback(service: Service): boolean {
    return this.host.isListening(service, LOOPBACK);
  }

  /** This router's address at which it offers the service just now, if there is one. */
  provider(service: Service, clients = this.clients.addresses): RouterClient | undefined {
    if (!this.find(service) || !this.isAllowed(service)) return undefined;
    return clients.find(({ prefix }) => this.host.isListening(service, prefix.address));
  }
}
