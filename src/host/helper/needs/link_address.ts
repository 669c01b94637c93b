// Gives a mesh interface a link-local address where it would otherwise have none to send from.
import { hasSysctl, readSysctl } from "../../../../ffi/kernel_files.ts";
import { IPV4_SIZE } from "../../../ip/address.ts";
import { formatPrefix, type Prefix } from "../../../ip/prefix.ts";
import type { Journal } from "../journal.ts";
import { addAddress, findLink } from "../../system/links.ts";
import type { Need } from "../upkeep.ts";

/** Milliseconds for the kernel, or whoever removed the last address, to add one. */
const PATIENCE = 2_500;

export function hasIpv6(device: string): boolean {
  const key = `net/ipv6/conf/${device}/disable_ipv6`;
  return hasSysctl(key) && readSysctl(key) === "0";
}

/** In RFC 3927's range. */
function randomIpv4(): Prefix {
  const [third, fourth] = crypto.getRandomValues(new Uint8Array(2));
  return { address: Uint8Array.of(169, 254, 1 + third % 254, fourth), length: 16 };
}

function randomIpv6(): Prefix {
  const address = crypto.getRandomValues(new Uint8Array(16)).fill(0, 0, 8);
  address.set([0xfe, 0x80]);
  return { address, length: 64 };
}

export class LinkAddress implements Need {
  readonly check = "link";
  // They stay the same, since neighbours know the router by them.
  readonly #ipv4 = randomIpv4();
  readonly #ipv6 = randomIpv6();
  #bareSince: number | undefined;

  /** With `wantsIpv4`, it has one beside IPv6 too, so that a neighbour without IPv6 is heard. */
  constructor(
    private readonly device: string,
    private readonly wantsIpv4: boolean,
    private readonly journal: Journal,
    private readonly checkAgain: () => void,
  ) {}

  async ensure(): Promise<void> {
    const link = findLink(this.device);
    const lacksIpv4 = link?.isUp && !link.addresses.some((it) => it.address.length === IPV4_SIZE);
    if (lacksIpv4 && (this.wantsIpv4 || !hasIpv6(link.name))) {
      await this.#add(link.index, this.#ipv4);
    }

    const isBare = link?.isUp && hasIpv6(link.name) && !link.hasTentative &&
      link.addresses.every((it) => it.address.length === IPV4_SIZE) &&
      (lacksIpv4 || this.wantsIpv4);
    if (!isBare) this.#bareSince = undefined;
    else if (this.#bareSince === undefined) {
      this.#bareSince = performance.now();
      Deno.unrefTimer(setTimeout(this.checkAgain, PATIENCE));
    } else if (performance.now() - this.#bareSince >= PATIENCE) {
      await this.#add(link.index, this.#ipv6);
    }
  }

  /** Takes back what it has added, when the interface leaves the mesh. */
  async undo(): Promise<void> {
    for (const it of [this.#ipv4, this.#ipv6]) await this.journal.undoCommands(this.#removal(it));
  }

  #removal(prefix: Prefix): string[] {
    return ["ip", "address", "del", formatPrefix(prefix), "dev", this.device];
  }

  async #add(index: number, prefix: Prefix): Promise<void> {
    await this.journal.recordCommands(this.#removal(prefix));
    addAddress(index, prefix);
  }
}
