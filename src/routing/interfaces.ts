// Keeps the router's interfaces in step with the host's, as they come, go and change.
import { closeDescriptor } from "../../ffi/libc.ts";
import type { Poller } from "../../ffi/poll.ts";
import { announceReturn } from "../aodv/return_notice.ts";
import type { Router } from "../aodv/router.ts";
import type { Settings } from "../config/settings.ts";
import type { LinkSockets } from "../host/boundary/calls.ts";
import type { HostLink } from "../host/system/links.ts";
import { Interface } from "./interface.ts";
import type { PacketIo } from "./packet_io.ts";

type LinkedRouter =
  & Parameters<typeof announceReturn>[0]
  & Pick<Router, "links" | "neighbors" | "removeLink">;

export class Interfaces {
  all: Interface[];
  readonly #everUp = new Set<Interface>();
  /** Those whose sockets the helper has been asked for. */
  readonly #waiting = new Set<Interface>();

  constructor(
    private readonly settings: Settings,
    private readonly router: LinkedRouter,
    private readonly io: PacketIo,
    private readonly poller: Poller,
    private readonly host: { notice(text: string): void; socketsWanted(name: string): void },
  ) {
    this.all = settings.interfaces.map((name) => new Interface(name, settings));
  }

  /** `follow` is to come next. */
  use(names: readonly string[]): void {
    for (const link of this.all.filter(({ name }) => !names.includes(name))) {
      this.#unbind(link);
      this.#everUp.delete(link);
      this.#waiting.delete(link);
      this.host.notice(`${link.name} is no longer used`);
    }
    this.all = names.map((name) => {
      const known = this.all.find((it) => it.name === name);
      const link = known ?? new Interface(name, this.settings);
      // Searches that have failed may succeed by it, as when one comes back.
      if (!known) this.#everUp.add(link);
      return link;
    });
  }

  follow(links: HostLink[]): void {
    for (const link of this.all) this.#follow(link, links.find(({ name }) => name === link.name));
  }

  /** `follow` is to come next, unless there are no sockets. */
  attach(name: string, sockets: LinkSockets | undefined): void {
    const link = this.all.find((it) => it.name === name);
    const isWanted = link && this.#waiting.delete(link);
    if (!sockets) return;
    // It has been removed meanwhile.
    if (!isWanted) {
      return sockets.families.flatMap((it) => [it.control, it.data]).forEach(closeDescriptor);
    }
    link.attach(sockets);
    for (const family of link.families) {
      for (const socket of [family.control, family.data]) {
        this.poller.add(socket.fd, () => this.io.readLink(link, family, socket));
      }
    }
  }

  [Symbol.dispose](): void {
    for (const link of this.all) this.#unbind(link);
  }

  #follow(link: Interface, found: HostLink | undefined): void {
    const { router, io } = this;
    const [wasUsable, mtu, sources] = [link.isUsable, link.mtu, `${io.sources(link)}`];
    if (link.index !== (found?.index ?? 0)) {
      this.#unbind(link);
      if (found && !this.#waiting.has(link)) this.host.socketsWanted(link.name);
      if (found) this.#waiting.add(link);
    } else if (found) link.update(found);
    const hasMoved = sources !== `${io.sources(link)}`;
    if (hasMoved || mtu !== link.mtu) io.nextHops.closeAllOn(link);
    if (link.isUsable !== wasUsable) {
      this.host.notice(`${link.name} is ${link.isUsable ? "up" : "down, or has no address"}`);
    }
    if (!link.isUsable) return router.removeLink(link);

    router.links.add(link);
    // A neighbour in a family that the link has lost cannot be sent to.
    for (const neighbor of router.neighbors) {
      if (neighbor.link === link && !link.family(neighbor.address)?.source) {
        router.neighbors.lose(neighbor);
      }
    }
    const hasOnlyGrown = wasUsable && `${io.sources(link)}`.includes(sources);
    if (hasMoved && !hasOnlyGrown && this.#everUp.has(link)) announceReturn(router);
    this.#everUp.add(link);
  }

  #unbind(link: Interface): void {
    this.router.removeLink(link);
    this.io.nextHops.closeAllOn(link);
    for (const { control, data } of link.families) {
      this.poller.remove(control.fd);
      this.poller.remove(data.fd);
    }
    link.close();
  }
}
