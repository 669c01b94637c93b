// One AODVv2 interface, with a control socket and a data socket in each family.
import { UdpSocket } from "../../ffi/udp.ts";
import { type Link, USUAL_MTU } from "../aodv/link/link.ts";
import { LL_MANET_ROUTERS, MANET_PORT } from "../aodv/numbers.ts";
import type { Settings } from "../config/settings.ts";
import type { LinkSockets } from "../host/boundary/calls.ts";
import type { HostLink } from "../host/system/links.ts";
import { roleOf } from "../host/system/wifi/own_names.ts";
import { type Address, isLinkLocal, parseAddress } from "../ip/address.ts";
import { sameBytes } from "../ip/bytes.ts";
import type { Prefix } from "../ip/prefix.ts";

const GROUPS = [LL_MANET_ROUTERS.ipv6, LL_MANET_ROUTERS.ipv4].map(parseAddress);

/** An interface's sockets in one family. */
export interface Family {
  readonly group: Address;
  readonly control: UdpSocket;
  readonly data: UdpSocket;
  /** The address to send from. Undefined while the link is down, or has none in this family. */
  source: Address | undefined;
}

export class Interface implements Link {
  readonly role: Link["role"];
  readonly tunnel = undefined;
  mtu = USUAL_MTU;
  addresses: Prefix[] = [];
  families: Family[] = [];
  /** The kernel's index for the device that the sockets are bound to, or 0. */
  index = 0;
  /** Whether the kernel joins received datagrams (UDP GRO). */
  coalesces = false;

  constructor(readonly name: string, private readonly settings: Settings) {
    this.role = roleOf(name);
  }

  get isUsable(): boolean {
    return this.families.some(({ source }) => source);
  }

  family(address: Address): Family | undefined {
    const { families } = this;
    for (let index = 0; index < families.length; index++) {
      if (families[index].group.length === address.length) return families[index];
    }
    return undefined;
  }

  attach({ index, families }: LinkSockets): void {
    const device = { name: this.name, index };
    this.index = index;
    this.families = families.map((given) => {
      const any = new Uint8Array(given.addressSize);
      const control = new UdpSocket(any, device, MANET_PORT, given.control);
      const data = new UdpSocket(any, device, this.settings.data_port, given.data);
      control.prioritize();
      data.stampArrivals();
      this.coalesces = this.settings.offload && data.coalesce();
      const group = GROUPS.find(({ length }) => length === given.addressSize)!;
      return { group, control, data, source: undefined };
    });
  }

  /** Takes on the kernel's present view of the device. */
  update({ mtu, isUp, addresses }: HostLink): void {
    this.mtu = mtu;
    this.addresses = addresses;
    for (const family of this.families) {
      const { group, control } = family;
      const { source } = family;
      const choices = isUp
        ? addresses.map((it) => it.address).filter((it) => it.length === group.length)
        : [];
      // Neighbours know this router by its address, so that is kept for as long as it can be.
      family.source = choices.find((it) => source && sameBytes(it, source)) ??
        choices.find((it) => isLinkLocal(it)) ?? choices[0];
      if (family.source && !source) control.join(group);
    }
  }

  close(): void {
    for (const { control, data } of this.families.splice(0)) {
      control.close();
      data.close();
    }
    this.addresses = [];
    this.index = 0;
  }
}
