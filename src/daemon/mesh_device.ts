// The TUN device with the mesh's addresses: all that a plain router adds to its host.
import { SystemError } from "../../ffi/libc.ts";
import { Tun, TUN_PATH } from "../../ffi/tun.ts";
import type { Settings } from "../config/settings.ts";
import { Failure, reasonOf } from "../failure.ts";
import {
  acceptLocalSources,
  addAddress,
  addRoute,
  listLinks,
  omitLinkLocal,
  setMtu,
  setUp,
} from "../host/links.ts";
import { IPV4_SIZE, parseAddress } from "../ip/address.ts";
import { formatPrefix, type Prefix } from "../ip/prefix.ts";

export const NEEDS_PRIVILEGE = "Run with sudo, or give the service CAP_NET_ADMIN.";

/** Behind any route that a network manager adds, so that the host's own connection still wins. */
const LAST_RESORT = 30_000;

/** The unique local prefix of a mesh that chooses no other. */
const MESH_ULA = parseAddress("fd46:6965:6c64::");

/** The IPv6 address of a host that has only an IPv4 one: the same four octets, in the ULA. */
function ipv6Companion({ address: ipv4 }: Prefix): Prefix {
  const address = MESH_ULA.slice();
  address.set(ipv4, address.length - IPV4_SIZE);
  return { address, length: 64 };
}

export class MeshDevice {
  readonly tun: Tun;
  readonly index: number;
  readonly addresses: Prefix[];
  mtu = 0;

  constructor({ tun_name: name, addresses, routes, use_gateway: usesGateway, offload }: Settings) {
    this.tun = openTun(name, offload);
    try {
      this.index = listLinks().find((link) => link.name === this.tun.name)!.index;
      acceptLocalSources(this.index);
      succeeds(() => omitLinkLocal(this.index));
      setUp(this.index);
      for (const address of addresses) this.#add(address);
      this.addresses = [...addresses];
      if (addresses.every(({ address }) => address.length === IPV4_SIZE)) {
        const companion = ipv6Companion(addresses[0]);
        if (succeeds(() => addAddress(this.index, companion))) this.addresses.push(companion);
      }
      const families = new Set(this.addresses.map(({ address }) => address.length));
      const defaults = [...families].map((size) => ({ address: new Uint8Array(size), length: 0 }));
      for (const prefix of usesGateway ? [...routes, ...defaults] : routes) {
        if (
          !families.has(prefix.address.length) ||
          !succeeds(() => addRoute(this.index, prefix, LAST_RESORT))
        ) {
          throw new Failure(
            `Cannot route ${formatPrefix(prefix)} into the mesh`,
            "Give each route once, and this host an --address of the same family.",
          );
        }
      }
    } catch (error) {
      this.tun.close();
      throw error;
    }
  }

  setMtu(mtu: number): void {
    if (mtu !== this.mtu) setMtu(this.index, this.mtu = mtu);
  }

  #add(address: Prefix): void {
    try {
      addAddress(this.index, address);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      throw new Failure(
        `Cannot give ${this.tun.name} the address ${formatPrefix(address)}: ${reasonOf(error)}`,
        "Give each address once, and IPv6 addresses only where the host has IPv6 switched on.",
      );
    }
  }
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
