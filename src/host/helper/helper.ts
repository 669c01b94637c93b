// The part that changes the host, and undoes it all afterwards. Of the network it reads only beacons.
// Under the `fieldhop` command it has a process of its own, which alone keeps root's privileges.
import { readKernelFile } from "../../../ffi/kernel_files.ts";
import { closeDescriptor, type Descriptor } from "../../../ffi/libc.ts";
import { copyNetlinkSockets } from "../../../ffi/own_sockets.ts";
import { ReadWatch } from "../../../ffi/read_watch.ts";
import type { Calls } from "../../base/calls.ts";
import { Failure } from "../../base/failure.ts";
import type { Settings } from "../../config/settings.ts";
import { readSecretFile } from "../../config/text.ts";
import { controlSocketPath } from "../../control/protocol.ts";
import type { LinkChange, LinksReport } from "../../control/link_reports.ts";
import type { Warning } from "../../control/reports.ts";
import type { Address } from "../../ip/address.ts";
import { contains, type Prefix } from "../../ip/prefix.ts";
import type {
  AcceptingSockets,
  Admission,
  GuestInterface,
  HelperCalls,
  HelperListener,
  HostSetUp,
  LinkSockets,
  MeshAddresses,
  OpenDevice,
  Orders,
  StarterListener,
} from "../boundary/calls.ts";
import { NETLINK_NETFILTER } from "./firewall/rulesets.ts";
import { trafficOf } from "./firewall/traffic.ts";
import { FirewallWatch } from "./firewall/watch.ts";
import { GuestNetwork } from "./needs/guest_network.ts";
import { GuestRouting } from "./needs/guest_routing.ts";
import { Inhibitor } from "./needs/inhibitor.ts";
import { awaitInterfaces } from "./needs/interfaces.ts";
import type { Journal } from "./journal.ts";
import { lendChat } from "./lending.ts";
import { LinkAddress } from "./needs/link_address.ts";
import { checkedChange, rememberChange } from "./link_changes.ts";
import { type Verb, withChange } from "./link_settings.ts";
import { openAcceptingSockets, openLinkSockets } from "./needs/link_sockets.ts";
import { findLink, watchLinks } from "../system/links.ts";
import { MeshDevice } from "./needs/mesh_device.ts";
import { findOverlap } from "../system/overlap.ts";
import { PacketFilter } from "./firewall/packet_filter.ts";
import { prioritize } from "./priority.ts";
import { rememberSettings } from "../state/remembered.ts";
import {
  checkedAdmission,
  checkedBlock,
  checkedPasswords,
  checkedSecrets,
  REFUSED,
} from "./requests.ts";
import { Resolver } from "./needs/resolver.ts";
import { ensureForwarding } from "./needs/roles.ts";
import {
  openStateDir,
  shareSocket,
  shareStateDir,
  socketUsers,
  type StateDir,
} from "./state_dir.ts";
import { HostUpkeep } from "./upkeep.ts";
import { Uplink } from "./needs/uplink.ts";

type Supervisor = Pick<Calls<StarterListener, object>, "tell">;

export class Helper implements HelperCalls {
  routerPid: number = Deno.pid;
  readonly #cleanUp = new AsyncDisposableStack();
  readonly #closing = new AbortController();
  readonly #upkeep: HostUpkeep;
  #settings: Settings;
  #device: MeshDevice | undefined;
  #filter: PacketFilter | undefined;
  #firewall: FirewallWatch | undefined;
  #guests: GuestNetwork | undefined;
  #resolver: Resolver | undefined;
  #uplink: Uplink | undefined;
  #warnings: Warning[] = [];
  #wifiPasswords: string[] = [];
  #isLending = false;
  /** What the first router was given, once the host has been set up. */
  #host: Pick<HostSetUp, "guests"> | undefined;
  /** The interfaces that `join` has set up. */
  #radios: string[] = [];
  readonly #linkAddresses = new Map<string, LinkAddress>();
  /** The port that root named, which may be a low one. */
  readonly #grantedPort: number | undefined;
  /** Between two routers, the device that waits for the next. */
  #between: { device?: OpenDevice } | undefined;
  /** The requests that may come only once from each router, and have. */
  readonly #steps = new Map<string, Promise<unknown>>();
  #closed: Promise<boolean> | undefined;

  private constructor(
    private orders: Orders,
    readonly stateDir: StateDir,
    private readonly router: HelperListener,
    private readonly log: (text: string) => void,
    private readonly supervisor: Supervisor | undefined,
  ) {
    this.#settings = orders.settings;
    this.#grantedPort = orders.settings.accept_links;
    this.#cleanUp.use(stateDir);
    this.#upkeep = new HostUpkeep(log, (warnings) => router.warnings(this.#warnings = warnings));
  }

  /** Takes the state directory, and undoes what an earlier run left on the host. */
  static async open(
    orders: Orders,
    router: HelperListener,
    log: (text: string) => void,
    supervisor?: Supervisor,
  ): Promise<Helper> {
    const stateDir = orders.supervisedIn === undefined
      ? await openStateDir(orders.settings.state_dir, log)
      : await shareStateDir(orders.supervisedIn, log);
    return new Helper(orders, stateDir, router, log, supervisor);
  }

  get #journal(): Journal {
    return this.stateDir.journal;
  }

  get #links(): Omit<LinksReport, "isRemembered"> {
    const { interfaces, link_to: linkTo, accept_links: acceptLinks } = this.#settings;
    return { interfaces, linkTo, acceptLinks };
  }

  setUp(addresses: MeshAddresses, wifiPasswords: string[] = []): Promise<HostSetUp> {
    return this.#once("setUp", async () => {
      this.#wifiPasswords = checkedPasswords(wifiPasswords);
      if (this.#host) return { ...this.#host, ...this.#links, ...await this.#resume() };
      const watcher = this.#cleanUp.use(watchLinks(this.#settings.gateway !== undefined));
      const guests = await this.#setUpLinks(addresses.required);
      const replaced = (device: OpenDevice) => this.#deviceReplaced(device);
      const device = this.#device = new MeshDevice(this.#settings, addresses, replaced);
      await device.closingOnError(async () => {
        // The rules come before the addresses and the forwarding that they guard.
        await this.#setUpRules(device);
        for (const socket of this.supervisor ? copyNetlinkSockets(NETLINK_NETFILTER) : []) {
          this.supervisor?.tell("holdRules", socket);
        }
        await this.#upkeep.require(device);
        await this.#setUpRoles(device);
        await this.#setUpExtras(device);
      });
      this.#cleanUp.use(
        new ReadWatch([watcher.fd], () => {
          watcher.drain();
          this.check();
        }),
      );
      this.#host = { guests };
      return {
        ...this.#host,
        ...this.#links,
        device: device.opened,
        addresses: [...device.addresses],
      };
    });
  }

  /** The router has ended. Under a supervisor, the next one finds the host as it is. */
  detach(): void {
    if (!this.supervisor || !this.#host) return;
    this.#between ??= {};
    for (const [name, step] of this.#steps) {
      step.catch(() => {}).then(() => this.#steps.delete(name));
    }
  }

  keepSecrets(secrets: Uint8Array[]): void {
    if (this.#settings.open) throw REFUSED;
    this.supervisor?.tell("keepSecrets", checkedSecrets(secrets));
  }

  setWifiPasswords(passwords: string[]): void {
    if (!this.#device || passwords.length === 0 || this.#settings.open) throw REFUSED;
    this.#wifiPasswords = checkedPasswords(passwords);
    this.check();
  }

  async serveGuests(own: Prefix, admission: Admission): Promise<void> {
    const guests = this.#guests;
    if (!guests || !this.#device || this.#closed) throw REFUSED;
    [guests.own, guests.admission] = [
      checkedBlock(own, this.#device.addresses),
      checkedAdmission(admission),
    ];
    // The rules come before the address that they guard.
    await this.#upkeep.ensureNow(this.#filter!, guests);
    this.#firewall?.rulesChanged();
    this.check();
  }

  openSockets(name: string): LinkSockets | undefined {
    if (!this.#settings.interfaces.includes(name)) throw REFUSED;
    const link = findLink(name);
    return link && openLinkSockets(link, this.#settings.data_port);
  }

  openAcceptingSockets(): AcceptingSockets | undefined {
    const port = this.#settings.accept_links;
    return port === undefined ? undefined : openAcceptingSockets(port);
  }

  async changeLinks(verb: Verb, change: LinkChange): ReturnType<HelperCalls["changeLinks"]> {
    let outcome: Awaited<ReturnType<HelperCalls["changeLinks"]>> | undefined;
    // As a need, it runs beside no other, and is over before the host is put back.
    await this.#upkeep.ensureNow({
      check: "link",
      ensure: async () => void (outcome = await this.#changeLinks(verb, change)),
    });
    if (!outcome) throw REFUSED;
    this.#firewall?.trafficChanged();
    this.check();
    return outcome;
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
      if (this.#resolver) return this.#resolver.openSocket();
      const resolver = await Resolver.find(this.#journal, this.#device, () => this.check());
      if (!resolver) return undefined;
      const socket = this.#cleanUp.use(resolver).openSocket();
      this.#filter!.dns = resolver.address;
      await this.#filter!.ensure().catch(() => {});
      await this.#upkeep.add(this.#resolver = resolver);
      return socket;
    });
  }

  shareControlSocket(): void {
    const { control_group: group, state_dir: stateDir, chat } = this.#settings;
    const users = socketUsers(group);
    shareSocket(controlSocketPath(this.stateDir.writable), users);
    const isShared = Deno.uid() === 0 && (users.uid !== 0 || users.gid !== undefined);
    if (isShared && chat.enabled && !this.#isLending) {
      this.#isLending = true;
      this.#cleanUp.defer(() => lendChat(stateDir, users));
    }
    this.supervisor?.tell(
      "ready",
      /^Uid:\s+0\s/m.test(readKernelFile(`/proc/${this.routerPid}/status`)),
    );
  }

  readSecretFile(): string {
    const path = this.#settings.key_file ?? this.#settings.passphrase_file;
    if (path === undefined) throw REFUSED;
    return readSecretFile(path, this.log);
  }

  prioritize(thread: number): void {
    prioritize(this.routerPid, thread);
  }

  check(): void {
    this.#upkeep.hostChanged();
  }

  close(): Promise<boolean> {
    return this.#closed ??= (async () => {
      this.#closing.abort();
      await Promise.allSettled(this.#steps.values());
      await this.#upkeep[Symbol.asyncDispose]();
      if (this.#between?.device) closeDescriptor(this.#between.device.descriptor);
      await this.#cleanUp.disposeAsync();
      return this.#journal.isEmpty;
    })();
  }

  async #once<T>(name: string, step: () => Promise<T>): Promise<T> {
    if (this.#steps.has(name) || this.#closed) throw REFUSED;
    const running = step();
    this.#steps.set(name, running);
    return await running;
  }

  /** Whatever can fail comes before anything is changed. */
  async #changeLinks(verb: Verb, given: LinkChange): ReturnType<HelperCalls["changeLinks"]> {
    if (!this.#host || this.#closed) throw REFUSED;
    const [settings, { joins }, radios] = [this.#settings, this.orders, this.#radios];
    const change = checkedChange(verb, given, {
      settings,
      radios,
      tun: this.#device!.name,
      guests: this.#guests?.device,
      grantedPort: this.#grantedPort,
    });
    // A radio that is in use already is not added a second time.
    change.interfaces = change.interfaces?.filter((it) => !radios.includes(it));
    const links = withChange(this.orders.settings, verb, change, joins);
    const { accept_links: port } = links;
    using opened = new DisposableStack();
    const sockets = port && port !== settings.accept_links ? openAcceptingSockets(port) : undefined;
    for (const { socket } of sockets?.families ?? []) opened.adopt(socket, closeDescriptor);
    const isRemembered = this.orders.isRemembered === true &&
      await rememberChange(settings.state_dir, verb, change);
    opened.move();

    this.orders = {
      ...this.orders,
      settings: { ...this.orders.settings, ...links },
      toRemember: undefined,
    };
    this.supervisor?.tell("keepOrders", this.orders);
    const cables = [...links.interfaces.slice(joins ? 1 : 0), ...links.extra_interfaces];
    // The rules and the device read this same object.
    Object.assign(settings, links, { interfaces: [...new Set([...radios, ...cables])] });
    // The rules come before the sockets that they guard. If they fail, the next round says so.
    await this.#filter!.ensure().catch(() => {});
    for (const [name, need] of this.#linkAddresses) {
      if (settings.interfaces.includes(name)) continue;
      this.#linkAddresses.delete(name);
      this.#upkeep.remove(need);
      await need.undo();
    }
    for (const name of settings.interfaces) {
      if (!this.#linkAddresses.has(name)) await this.#upkeep.add(this.#linkAddress(name, false));
    }
    return { links: { ...this.#links, isRemembered }, sockets };
  }

  #linkAddress(name: string, wantsIpv4: boolean): LinkAddress {
    const need = new LinkAddress(name, wantsIpv4, this.#journal, () => this.check());
    this.#linkAddresses.set(name, need);
    return need;
  }

  #deviceReplaced(device: OpenDevice): void {
    if (!this.#between) return this.router.deviceReplaced(device);
    if (this.#between.device) closeDescriptor(this.#between.device.descriptor);
    this.#between.device = device;
  }

  /** The last router's device has gone with it. The next one is told what that one knew. */
  async #resume(): Promise<Pick<HostSetUp, "device" | "addresses">> {
    await this.#upkeep.ensureNow(this.#device!);
    const device = this.#between?.device;
    if (!device) throw new Failure(`${this.#device!.name} is still in use`, "It is tried again.");
    this.#between = undefined;
    this.router.warnings(this.#warnings);
    if (this.#uplink) this.router.uplinkChanged(this.#uplink.reach);
    this.check();
    return { device, addresses: [...this.#device!.addresses] };
  }

  async #setUpLinks(subnets: Prefix[]): Promise<GuestInterface | undefined> {
    const { orders: { joins, settings: given }, log } = this;
    const overlap = {
      check: "prefix",
      ensure: () => {
        const clients = [...given.clients, ...this.#guests?.blocks ?? []];
        const text = findOverlap(subnets, clients, given.tun_name);
        if (!text) return;
        throw new Failure(
          text,
          "Agree with the others on another --prefix or --address, or add --allow-overlap.",
        );
      },
    };
    await (given.allow_overlap ? this.#upkeep.add(overlap) : this.#upkeep.require(overlap));
    // With --wait and no radio to set up, the router itself picks up an interface when it appears.
    if (joins || given.guests || !given.wait) {
      await awaitInterfaces(given, log, this.#closing.signal);
    }
    if (given.guests) GuestNetwork.requirePrograms();
    const [journal, check, upkeep] = [this.#journal, () => this.check(), this.#upkeep];
    const host = {
      journal,
      log,
      check,
      upkeep,
      cleanUp: this.#cleanUp,
      passwords: () => this.#wifiPasswords,
    };
    const radios = joins || given.guests
      ? await (await import("./wifi/radios.ts")).setUpRadios(given, joins, host)
      : undefined;
    const { interfaces: first = given.interfaces, cell, guests } = radios ?? {};
    const interfaces = [...new Set([...first, ...given.extra_interfaces])];
    this.#radios = joins ? first.filter((it) => !given.interfaces.slice(1).includes(it)) : [];
    this.#settings = { ...given, interfaces };
    for (const name of interfaces) {
      // Its neighbours must not come to know this router by its address among the guests.
      await upkeep.require(this.#linkAddress(name, name === cell || name === guests?.device));
    }
    if (!guests) return undefined;
    this.#guests = this.#cleanUp.use(
      new GuestNetwork(guests.device, journal, check, this.stateDir.writable),
    );
    if (!guests.isWifi) await this.#guests.borrow();
    await upkeep.require(this.#guests);
    return guests;
  }

  async #setUpRoles(device: MeshDevice): Promise<void> {
    const settings = this.#settings;
    const uplink = this.#uplink = settings.gateway === undefined
      ? undefined
      : new Uplink(settings.gateway, (reach) => this.router.uplinkChanged(reach));
    if (uplink) await this.#upkeep.add(uplink);
    await this.#upkeep.require({
      check: "forwarding",
      ensure: () =>
        ensureForwarding(
          this.#journal,
          settings,
          device.name,
          uplink?.reach ?? [],
          this.#guests?.device,
        ),
    });
    if (this.#guests) {
      const routing = new GuestRouting(settings, this.#guests, device, this.#journal);
      await this.#upkeep.add(this.#cleanUp.use(routing));
    }
  }

  async #setUpExtras({ name: tun, addresses }: MeshDevice): Promise<void> {
    const { orders: { joins, allowed, toRemember } } = this;
    const [settings, check] = [this.#settings, () => this.check()];
    if (settings.stay_awake && Inhibitor.isPossible) {
      await this.#upkeep.add(this.#cleanUp.use(new Inhibitor(settings.ignore_lid, check)));
    }
    const traffic = () => trafficOf(settings, tun, addresses, allowed, this.#guests?.lan);
    this.#firewall = this.#cleanUp.use(new FirewallWatch(traffic, check));
    await this.#upkeep.add(this.#firewall);
    if (toRemember) await rememberSettings(settings.state_dir, joins, settings.open, toRemember);
  }

  async #setUpRules(device: MeshDevice): Promise<void> {
    const { orders: { allowed }, router } = this;
    const filter = this.#cleanUp.use(
      new PacketFilter(this.#settings, allowed, device, this.#guests, this.#journal, () => {
        this.#firewall?.rulesChanged();
        this.check();
      }),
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
