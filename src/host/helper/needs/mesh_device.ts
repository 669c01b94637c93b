// The TUN device, with the mesh's addresses and the routes into it.
import { readSysctl, writeSysctl } from "../../../../ffi/kernel_files.ts";
import { closeDescriptor, Descriptor, SystemError } from "../../../../ffi/libc.ts";
import { Tun, TUN_PATH } from "../../../../ffi/tun.ts";
import { USUAL_MTU } from "../../../aodv/link/link.ts";
import { Failure, reasonOf } from "../../../base/failure.ts";
import { GATEWAY_DNS } from "../../../config/names.ts";
import type { Settings } from "../../../config/settings.ts";
import { meshMtu } from "../../../forwarding/frame.ts";
import { IPV6_SIZE, parseAddress } from "../../../ip/address.ts";
import { formatPrefix, network, type Prefix, samePrefix } from "../../../ip/prefix.ts";
import { NONCE_SIZE, TAG_SIZE } from "../../../security/primitives.ts";
import type { MeshAddresses, OpenDevice } from "../../boundary/calls.ts";
import { hasIpv6 } from "./link_address.ts";
import {
  acceptLocalSources,
  addAddress,
  addHostAddress,
  deleteAddress,
  findLink,
  type HostLink,
  listLinks,
  omitLinkLocal,
  rename,
  setMtu,
  setUp,
} from "../../system/links.ts";
import { addRoute, listRoutes, routeTo } from "../../system/routes.ts";
import type { Need } from "../upkeep.ts";

const NEEDS_PRIVILEGE = "Run with sudo, or give the service CAP_NET_ADMIN.";

/** Behind any route that a network manager adds, so that the host's own connection still wins. */
const LAST_RESORT = 30_000;

/** The router holds the only descriptor, so the device goes when the router does. */
export class MeshDevice implements Need {
  readonly check = "device";
  readonly addresses: Prefix[];
  /** One more, at which only this host reaches the router's DNS server. */
  dnsAddress: Prefix | undefined;
  #hasBeenSetUp = false;
  /** Its descriptor is the router's from the moment that it is handed over. */
  opened: OpenDevice;

  constructor(
    private readonly settings: Settings,
    { required, optional }: MeshAddresses,
    private readonly replaced: (device: OpenDevice) => void,
  ) {
    const { name } = this.opened = openDevice(settings.tun_name, settings.offload);
    this.addresses = optional && hasIpv6(name) ? [...required, optional] : [...required];
  }

  get name(): string {
    return this.opened.name;
  }

  /** Whether the host has no better way to the outside than the mesh's gateways. */
  get isWayOut(): boolean {
    return this.settings.use_gateway &&
      routeTo(parseAddress(GATEWAY_DNS))?.index === this.opened.index;
  }

  ensure(): void {
    if (!listLinks().some(({ index }) => index === this.opened.index)) {
      this.opened = openDevice(this.name, this.opened.hasOffloads);
      this.replaced(this.opened);
    }
    const links = listLinks();
    const link = links.find(({ index }) => index === this.opened.index)!;
    if (link.name !== this.name) {
      rename(link, this.name);
      return this.ensure();
    }
    const mtu = this.#mtu(links);
    if (link.mtu !== mtu) setMtu(link.index, mtu);
    if (!link.isSwitchedOn) setUp(link.index);
    if (readSysctl(`net/ipv4/conf/${link.name}/accept_local`) === "0") {
      acceptLocalSources(link.index);
    }
    const isMissing = (address: Prefix) => !link.addresses.some((it) => samePrefix(it, address));
    for (const address of this.addresses.filter(isMissing)) this.#add(address);
    if (this.dnsAddress && isMissing(this.dnsAddress)) addHostAddress(link.index, this.dnsAddress);
    this.#hasBeenSetUp = true;
    this.#ensureRoutes();
  }

  /** For the steps before the descriptor is handed over. */
  async closingOnError(steps: () => Promise<void>): Promise<void> {
    try {
      await steps();
    } catch (error) {
      closeDescriptor(this.opened.descriptor);
      throw error;
    }
  }

  readdress(index: number, to: Prefix): void {
    succeeds(() => deleteAddress(this.opened.index, this.addresses[index]));
    this.addresses[index] = to;
    this.ensure();
  }

  #mtu(links: HostLink[]): number {
    const { interfaces, open } = this.settings;
    const mtus = interfaces.map((name) => links.find((it) => it.name === name)?.mtu ?? USUAL_MTU);
    return meshMtu(
      mtus.length > 0 ? Math.min(...mtus) : USUAL_MTU,
      open ? 0 : NONCE_SIZE + TAG_SIZE,
    );
  }

  #ensureRoutes(): void {
    const { routes, use_gateway: usesGateway } = this.settings;
    const families = new Set(this.addresses.map(({ address }) => address.length));
    const defaults = [...families].map((size) => ({ address: new Uint8Array(size), length: 0 }));
    const present = listRoutes().filter(({ device }) => device === this.name);
    for (
      const prefix of [...this.addresses.map(network), ...routes, ...usesGateway ? defaults : []]
    ) {
      if (present.some((it) => samePrefix(it.prefix, prefix))) continue;
      const isAdded = families.has(prefix.address.length) &&
        succeeds(() => addRoute(this.opened.index, prefix, LAST_RESORT));
      if (isAdded) continue;
      throw new Failure(
        `Cannot route ${formatPrefix(prefix)} into the mesh`,
        "Give each route once, and this host an --address of the same family.",
      );
    }
  }

  #add(address: Prefix): void {
    try {
      // A VPN often switches IPv6 off on every device.
      const isOff = this.#hasBeenSetUp && address.address.length === IPV6_SIZE &&
        !hasIpv6(this.name);
      if (isOff) writeSysctl(`net/ipv6/conf/${this.name}/disable_ipv6`, "0");
      addAddress(this.opened.index, address);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      throw new Failure(
        `Cannot give ${this.name} the address ${formatPrefix(address)}: ${reasonOf(error)}`,
        "Give each address once, and IPv6 addresses only where the host has IPv6 switched on.",
      );
    }
  }
}

function openDevice(pattern: string, offload: boolean): OpenDevice {
  const { fd, name, hasOffloads } = openTun(pattern, offload);
  const { index } = findLink(name)!;
  succeeds(() => omitLinkLocal(index));
  return { descriptor: new Descriptor(fd), name, index, hasOffloads };
}

/** For the steps that a host without IPv6 refuses, and can do without. */
function succeeds(step: () => void): boolean {
  try {
    step();
    return true;
  } catch (error) {
    if (error instanceof SystemError) return false;
    throw error;
  }
}

function openTun(name: string, offload: boolean): Tun {
  try {
    return Tun.open(name, offload);
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    const action = error.call === "open" ? `open ${TUN_PATH}` : "create a TUN device";
    const cause = `Cannot ${action}: ${reasonOf(error)}`;
    if (error.code === "EACCES" || error.code === "EPERM") {
      throw new Failure(cause, NEEDS_PRIVILEGE);
    }
    if (error.code === "EBUSY") {
      throw new Failure(`An interface named ${name} exists`, "Choose another tun_name.");
    }
    throw new Failure(cause, `Run \`modprobe tun\`, or pass ${TUN_PATH} into the container.`);
  }
}
