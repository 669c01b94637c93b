// The part that changes the host, and undoes it all afterwards. It reads nothing from the network.
// Under the `fieldhop` command it has a process of its own, which alone keeps root's privileges.
import type { Descriptor } from "../../ffi/libc.ts";
import { ReadWatch } from "../../ffi/read_watch.ts";
import { Failure } from "../base/failure.ts";
import type { Settings } from "../config/settings.ts";
import { readSecretFile } from "../config/text.ts";
import type { Address } from "../ip/address.ts";
import { contains, type Prefix } from "../ip/prefix.ts";
import type {
  HelperCalls,
  HelperListener,
  HostSetUp,
  LinkSockets,
  MeshAddresses,
  Orders,
} from "./calls.ts";
import { awaitInterfaces } from "./interfaces.ts";
import type { Journal } from "./journal.ts";
import { ensureLinkAddress } from "./link_address.ts";
import { openLinkSockets } from "./link_sockets.ts";
import { findLink, watchLinks } from "./links.ts";
import { MeshDevice } from "./mesh_device.ts";
import { findOverlap } from "./overlap.ts";
import { PacketFilter } from "./packet_filter.ts";
import { Resolver } from "./resolver.ts";
import { ensureForwarding, gatewayFamilies } from "./roles.ts";
import { openStateDir, shareControlSocket, type StateDir } from "./state_dir.ts";
import { HostUpkeep } from "./upkeep.ts";

const REFUSED = new Failure("The router made a request that it may not", "Please report this.");

export class Helper implements HelperCalls {
  readonly #cleanUp = new AsyncDisposableStack();
  readonly #closing = new AbortController();
  readonly #upkeep: HostUpkeep;
  #settings: Settings;
  #device: MeshDevice | undefined;
  #filter: PacketFilter | undefined;
  /** The requests that may come only once, and have. */
  readonly #steps = new Map<string, Promise<unknown>>();
  #closed: Promise<void> | undefined;

  private constructor(
    private readonly orders: Orders,
    readonly stateDir: StateDir,
    private readonly router: HelperListener,
    private readonly log: (text: string) => void,
  ) {
    this.#settings = orders.settings;
    this.#cleanUp.use(stateDir);
    this.#upkeep = new HostUpkeep(log, (warnings) => router.warnings(warnings));
  }

  /** Takes the state directory, and undoes what an earlier run left on the host. */
  static async open(
    orders: Orders,
    router: HelperListener,
    log: (text: string) => void,
  ): Promise<Helper> {
    const stateDir = await openStateDir(orders.settings.state_dir, log);
    return new Helper(orders, stateDir, router, log);
  }

  get #journal(): Journal {
    return this.stateDir.journal;
  }

  setUp(addresses: MeshAddresses): Promise<HostSetUp> {
    return this.#once("setUp", async () => {
      const watcher = this.#cleanUp.use(watchLinks());
      await this.#setUpLinks(addresses.required);
      const [settings, upkeep] = [this.#settings, this.#upkeep];
      const device = this.#device = new MeshDevice(
        settings,
        addresses,
        (device) => this.router.deviceReplaced(device),
      );
      const families = gatewayFamilies(settings);
      await device.closingOnError(async () => {
        // The rules come before the addresses and the forwarding that they guard.
        await this.#setUpRules(device);
        await upkeep.require(device);
        await upkeep.require({
          check: "forwarding",
          ensure: () => ensureForwarding(this.#journal, settings, device.name, families),
        });
      });
      this.#cleanUp.use(
        new ReadWatch([watcher.fd], () => {
          watcher.drain();
          upkeep.hostChanged();
        }),
      );
      const { interfaces } = settings;
      const { opened, addresses: taken } = device;
      return { interfaces, device: opened, addresses: [...taken], gatewayFamilies: families };
    });
  }

  openSockets(name: string): LinkSockets | undefined {
    if (!this.#settings.interfaces.includes(name)) throw REFUSED;
    const link = findLink(name);
    return link && openLinkSockets(link, this.#settings.data_port);
  }

  async readdress(index: number, address: Address): Promise<void> {
    const from = Number.isInteger(index) ? this.#device?.addresses[index] : undefined;
    const isDerived = this.#settings.addresses.length === 0;
    if (!from || !isDerived || !(address instanceof Uint8Array) || !contains(from, address)) {
      throw REFUSED;
    }
    this.#device!.readdress(index, { address, length: from.length });
    await this.#filter?.ensure().catch(() => this.#upkeep.hostChanged());
  }

  serveNames(): Promise<Descriptor | undefined> {
    return this.#once("serveNames", async () => {
      if (!this.#device || !this.#settings.resolve_names) throw REFUSED;
      const resolver = await Resolver.find(this.#journal, this.#device, () => this.check());
      if (!resolver) return undefined;
      const socket = this.#cleanUp.use(resolver).openSocket();
      await this.#upkeep.add(resolver);
      return socket;
    });
  }

  shareControlSocket(): void {
    shareControlSocket(this.stateDir.writable, this.#settings.control_group);
  }

  readSecretFile(): string {
    const path = this.#settings.key_file ?? this.#settings.passphrase_file;
    if (path === undefined) throw REFUSED;
    return readSecretFile(path, this.log);
  }

  check(): void {
    this.#upkeep.hostChanged();
  }

  close(): Promise<void> {
    return this.#closed ??= (async () => {
      this.#closing.abort();
      await Promise.allSettled(this.#steps.values());
      await this.#upkeep[Symbol.asyncDispose]();
      await this.#cleanUp.disposeAsync();
    })();
  }

  async #once<T>(name: string, step: () => Promise<T>): Promise<T> {
    if (this.#steps.has(name) || this.#closed) throw REFUSED;
    const running = step();
    this.#steps.set(name, running);
    return await running;
  }

  async #setUpLinks(subnets: Prefix[]): Promise<void> {
    const { orders: { joins, settings: given }, log } = this;
    const overlap = {
      check: "prefix",
      ensure() {
        const text = findOverlap(subnets, given.clients, given.tun_name);
        if (!text) return;
        throw new Failure(
          text,
          "Agree with the others on another --prefix or --address, or add --allow-overlap.",
        );
      },
    };
    await (given.allow_overlap ? this.#upkeep.add(overlap) : this.#upkeep.require(overlap));
    // With --wait and no radio to set up, the router itself picks up an interface when it appears.
    if (joins || !given.wait) await awaitInterfaces(given, log, this.#closing.signal);
    if (joins) {
      const { Cell, chooseDevice } = await import("./wifi/cell.ts");
      const { name } = await chooseDevice(given.interfaces[0], given);
      this.#settings = { ...given, interfaces: [name, ...given.interfaces.slice(1)] };
      await this.#upkeep.require(new Cell(name, given, this.#journal, log));
    }
    for (const [index, name] of this.#settings.interfaces.entries()) {
      const ensure = () => ensureLinkAddress(this.#journal, name, joins && index === 0);
      await this.#upkeep.require({ check: "link", ensure });
    }
  }

  async #setUpRules(device: MeshDevice): Promise<void> {
    const { orders: { allowed }, router } = this;
    const filter = this.#cleanUp.use(
      new PacketFilter(this.#settings, allowed, device, this.#journal, () => this.check()),
    );
    this.#filter = filter;
    if (!filter.isRequired) return await this.#upkeep.add(filter);
    await filter.ensure();
    await this.#upkeep.add({
      check: filter.check,
      ensure: () =>
        filter.ensure().catch(({ message, remedy }: Failure) => router.failed(message, remedy)),
    });
  }
}
