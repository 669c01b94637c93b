// A laptop's guests: their block of addresses, their servers, and what the owner may do about them.
import type { Handlers } from "../base/command.ts";
import { realEnvironment } from "../base/environment.ts";
import { Failure, reasonOf } from "../base/failure.ts";
import type { Chat } from "../chat/chat.ts";
import { GUEST_PORT } from "../config/guests.ts";
import { REDIRECTED_DNS_PORT } from "../config/names.ts";
import type { Settings } from "../config/settings.ts";
import type { GuestCommands } from "../control/commands.ts";
import type { GuestReport } from "../control/guest_reports.ts";
import type { Status, Warning } from "../control/reports.ts";
import type { Contacts } from "../directory/contacts.ts";
import type { Directory } from "../directory/directory.ts";
import { listenForDns } from "../directory/dns/listener.ts";
import { fingerprintOf, type NodeKeys } from "../directory/keys.ts";
import type { Card } from "../directory/messages.ts";
import type { SignedVisit, Visit } from "../directory/visit.ts";
import type { ListServices } from "../extensions/service_reports.ts";
import type { GuestInterface, HelperHandle } from "../host/boundary/calls.ts";
import type { Assets } from "../http/assets.ts";
import { Refusal } from "../http/refusal.ts";
import { formatAddress, IPV4_SIZE, parseAddress } from "../ip/address.ts";
import {
  contains,
  formatPrefix,
  hostPrefix,
  network,
  overlaps,
  type Prefix,
} from "../ip/prefix.ts";
import { reverseZones } from "../ip/reverse_zones.ts";
import { GuestApi } from "./api.ts";
import { chooseBlock, usedBy } from "./block.ts";
import { Devices } from "./devices.ts";
import { invitationFor } from "./invitation.ts";
import { KeptOpen, type Listener } from "../base/kept_open.ts";
import { forwarderFor, GuestNames } from "./names.ts";
import { Portal } from "./portal.ts";
import type { KnownPerson } from "./protocol.ts";
import { Register } from "./register.ts";
import { GuestServices } from "./services.ts";
import { Welcomes } from "./welcomes.ts";

// Milliseconds.
/** An open page asks for mail more often than this. */
const HERE_TIME = 30_000;
/** A broadcast can be lost, so a change is announced twice. */
const ANNOUNCE_DELAYS = [0, 2_000];

export interface GuestsHost {
  readonly settings: Settings;
  readonly place: GuestInterface;
  readonly page: Assets;
  readonly identity: { readonly keys: NodeKeys };
  readonly name: string;
  readonly network: string;
  readonly contacts: Contacts;
  readonly directory: Directory;
  readonly helper: HelperHandle;
  readonly chat: Chat | undefined;
  readonly services?: ListServices;
  subnets(): Prefix[];
  wifiPassword(): string | undefined;
  /** The router is to answer for this prefix, in place of that. */
  route(from: Prefix | undefined, to: Prefix): void;
  /** Floods the digest of a device that has passed the welcome page. */
  tellWelcomed(digest: string): void;
  warn(text: string): void;
}

export class Guests {
  #own!: Prefix;
  #devices!: Devices;
  #servers: KeptOpen[] = [];
  #isClosed = false;
  #moving = Promise.resolve();
  #timers: ReturnType<typeof setTimeout>[] = [];
  /** What other nodes have been found to use in blocks that this one had. */
  readonly #clashes: Prefix[] = [];
  readonly #api: GuestApi;
  readonly #services: GuestServices;
  readonly #welcomes: Welcomes;

  private constructor(private readonly host: GuestsHost, private readonly register: Register) {
    this.#welcomes = new Welcomes(realEnvironment, host.network, (it) => host.tellWelcomed(it));
    for (const { device } of register.all) this.#welcomes.remember(device);
    this.#services = new GuestServices({
      env: realEnvironment,
      list: host.services ?? (() => Promise.resolve([])),
      subnets: () => host.subnets(),
      admits: (device) => register.admits(device),
    });
    this.#api = new GuestApi({
      settings: host.settings,
      env: realEnvironment,
      chat: () => this.#chat,
      self: () => this.#self,
      people: () => [
        this.#self,
        ...host.contacts.correspondents.map((it) => ({
          ...host.contacts.describe(it),
          key: it.key,
          box: it.box,
        })),
      ],
      enter: (...it) => this.#enter(...it),
      guest: (key) => register.require(key),
      heardFrom: (key) => host.contacts.heardFrom(key),
    });
  }

  static async start(host: GuestsHost): Promise<Guests> {
    const guests = new Guests(
      host,
      await Register.load(host.settings.state_dir, host.network, host.warn),
    );
    await guests.#takeBlock();
    guests.#publish();
    return guests;
  }

  get status(): Status["guests"] {
    const { place, settings: { guest_uplink: goOutside } } = this.host;
    return { interface: place.device, address: formatPrefix(this.#own), goOutside };
  }

  get warnings(): Warning[] {
    return this.#servers.flatMap(({ warning }) => warning ?? []);
  }

  /** For this node's card. */
  get block(): string {
    return formatPrefix(network(this.#own));
  }

  get handlers(): Handlers<GuestCommands> {
    const { register, host } = this;
    const change = async (saved: Promise<void>) => {
      await saved;
      this.#publish();
      await host.helper.serveGuests(this.#own, register.admission);
    };
    return {
      guests: () => ({ isDoorOpen: !register.admission.only, guests: this.#reports() }),
      "guests.invite": () => invitationFor(host.settings, host.place, host.wifiPassword()),
      "guests.remove": async ({ guest }) => {
        const { device } = this.#find(guest);
        await change(register.setRemoved(device, true));
        for (const { key } of register.all.filter((it) => it.device === device)) {
          await host.chat?.thread.ask("dropUploads", key);
        }
      },
      "guests.readmit": ({ guest }) => change(register.setRemoved(this.#find(guest).device, false)),
      "guests.door": ({ isOpen }) =>
        change(register.admitOnly(isOpen ? undefined : [...this.#devices.all().values()])),
    };
  }

  /** A node's own address wins over a block. Between two blocks, the lower key wins. */
  heard(card: Card): void {
    const isYielding = card.key < this.host.identity.keys.publicKey;
    const clashes = (used: Prefix[]) => used.filter((it) => overlaps(it, this.#own));
    const found = clashes(usedBy(isYielding ? card : { addresses: card.addresses }));
    if (found.length === 0) {
      return void (clashes(usedBy(card)).length > 0 && this.host.directory.announce());
    }
    this.#clashes.push(...found);
    this.#moving = this.#moving.then(async () => {
      if (clashes(found).length === 0 || this.#isClosed) return;
      const before = this.block;
      await this.#takeBlock();
      this.host.warn(
        `${card.name} has an address in ${before}, so this laptop's guests move to ${this.block}.`,
      );
    }).catch((error) => this.host.warn(`warning: the guests cannot be served: ${reasonOf(error)}`));
  }

  heardWelcomed(digest: string): void {
    this.#welcomes.heard(digest);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#isClosed = true;
    await this.#moving;
    this.#timers.forEach(clearTimeout);
    await this.#closeServers();
    await this.register.save();
  }

  get #chat(): Chat {
    if (this.host.chat) return this.host.chat;
    throw new Refusal(
      503,
      "Chat is off on this laptop",
      "The mesh's other services work. For chat, go to another laptop.",
    );
  }

  get #self(): KnownPerson {
    const { name, identity: { keys: { publicKey: key, box } }, settings: { chat } } = this.host;
    return {
      key,
      box,
      name,
      fingerprint: fingerprintOf(key),
      isNewKey: false,
      displayName: chat.displayName || undefined,
    };
  }

  async #takeBlock(): Promise<void> {
    const { host, register } = this;
    const [subnets, before] = [host.subnets(), this.#own as Prefix | undefined];
    const taken = [
      ...subnets.map(({ address }) => hostPrefix(address)),
      ...host.settings.clients,
      ...host.contacts.all.flatMap(usedBy),
    ];
    const subnet = subnets.find(({ address }) => address.length === IPV4_SIZE);
    const own = chooseBlock(subnet, host.identity.keys.publicKey, [...taken, ...this.#clashes]);
    await host.helper.serveGuests(own, register.admission);
    this.#own = own;
    host.route(before && network(before), network(own));
    await this.#serve(formatAddress(own.address), subnet!);
    this.#announce();
  }

  async #serve(address: string, mesh: Prefix): Promise<void> {
    const { host: { settings, page: assets, directory, warn }, register } = this;
    await this.#closeServers();
    this.#devices = new Devices(this.host.place.device, mesh);
    const [env, welcomes] = [realEnvironment, this.#welcomes];
    const shared = { env, welcomes, warn, deviceAt: (it: string) => this.#deviceAt(it) };
    const portal = new Portal({ ...shared, assets, api: this.#api, services: this.#services });
    const names = new GuestNames({
      ...shared,
      directory,
      zones: reverseZones(mesh),
      admits: (device) => register.admits(device),
      forwarder: settings.guest_uplink ? forwarderFor(settings) : undefined,
    });
    const listeners: Omit<Listener, "check">[] = [{
      name: "The guests' page",
      port: `TCP port ${GUEST_PORT}`,
      open: (failed) => portal.listen({ hostname: address, port: GUEST_PORT }, failed),
    }, {
      name: "The guests' DNS",
      port: `UDP port ${GUEST_PORT} and TCP port ${REDIRECTED_DNS_PORT}`,
      open: () =>
        listenForDns(
          { address, port: GUEST_PORT, tcpPort: REDIRECTED_DNS_PORT },
          (...question) => names.answer(...question),
          (sender) => contains(mesh, parseAddress(sender)),
        ),
    }];
    this.#servers = listeners.map((it) => new KeptOpen(env, { ...it, check: "guests" }, warn));
    await Promise.all(this.#servers.map((it) => it.open()));
  }

  async #closeServers(): Promise<void> {
    await Promise.all(this.#servers.splice(0).map((it) => it[Symbol.asyncDispose]()));
  }

  async #enter(visit: Visit, signed: SignedVisit, address: string): Promise<void> {
    const { register, host: { settings, helper } } = this;
    const { guests } = this.#chat;
    const device = this.#devices.at(address);
    if (!device) {
      throw new Refusal(
        403,
        "This device is not on the guests' network",
        "Join the guests' Wi-Fi.",
      );
    }
    register.requirePlace(
      visit.key,
      device,
      settings.guest_limits.people,
      (key) => guests.isHere(key),
    );
    if (!guests.meet(visit)) {
      throw new Refusal(409, "You have been at another laptop since", "Reload the page.");
    }
    const { only } = register.admission;
    const saved = register.enter(signed, device);
    this.#publish();
    await saved;
    if (only?.includes(device) === false) await helper.serveGuests(this.#own, register.admission);
  }

  #publish(): void {
    const directory = this.host.chat?.guests;
    const before = directory?.digest;
    directory?.setOwn(
      this.register.all.filter((it) => !it.isRemoved && directory.isHere(it.key)).map(({ visit }) =>
        visit
      ),
    );
    if (directory?.digest !== before) this.#announce();
  }

  #announce(): void {
    this.#timers.forEach(clearTimeout);
    this.#timers = ANNOUNCE_DELAYS.map((delay) =>
      setTimeout(() => this.host.directory.announce(), delay)
    );
  }

  #deviceAt(address: string): string | undefined {
    const device = this.#devices.at(address);
    // It has another laptop's address, and so has been through all that there.
    if (device && !contains(this.#own, parseAddress(address))) this.#welcomes.add(device);
    return device;
  }

  #reports(): GuestReport[] {
    const { register: { all, admission: { blocked } }, host: { contacts, chat } } = this;
    // One that has come from another laptop is listed with its new address, once it has that.
    const isOwn = ([address]: [string, string]) => +contains(this.#own, parseAddress(address));
    const addresses = new Map(
      [...this.#devices.all()].sort((a, b) => isOwn(a) - isOwn(b))
        .map(([address, device]) => [device, address]),
    );
    const people = all.filter((it) => it.isRemoved || chat?.guests.isHere(it.key)).map((
      it,
    ): GuestReport => ({
      person: contacts.describe({ ...it, fingerprint: fingerprintOf(it.key) }),
      address: addresses.get(it.device),
      device: it.device,
      state: it.isRemoved ? "removed" : Date.now() - it.seenAt < HERE_TIME ? "here" : "away",
    }));
    const others = [...new Set([...addresses.keys(), ...blocked])].filter((device) =>
      !all.some((it) => it.device === device)
    );
    return [
      ...people,
      ...others.map((device): GuestReport => ({
        address: addresses.get(device),
        device,
        ...blocked.includes(device)
          ? { state: "removed" }
          : this.register.isTurnedAway(device)
          ? { state: "away", isTurnedAway: true }
          : { state: "here" },
      })),
    ];
  }

  #find(wanted: string): GuestReport {
    const found = this.#reports().filter(({ person, address, device }) =>
      [person?.name, person?.fingerprint, person?.displayName, address, device].some((it) =>
        it?.toLowerCase() === wanted.toLowerCase()
      )
    );
    if (new Set(found.map(({ device }) => device)).size === 1) return found[0];
    throw new Failure(
      `${found.length === 0 ? "No guest is" : "Several guests are"} called ${
        JSON.stringify(wanted)
      }`,
      "Give a name or an address that `fieldhop guests` lists.",
    );
  }
}
