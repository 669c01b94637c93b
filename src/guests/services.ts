// The mesh's services, for guests. However many of them ask, and however often, the mesh is asked seldom.
import type { Environment } from "../base/environment.ts";
import type { ListServices } from "../extensions/service_reports.ts";
import { Refusal } from "../http/refusal.ts";
import { IPV4_SIZE, parseAddress } from "../ip/address.ts";
import { findContaining, type Prefix } from "../ip/prefix.ts";
import type { GuestService } from "./protocol.ts";

/** Milliseconds from the end of one survey for guests to the start of the next. */
export const REST = 10_000;
/** So that an answer stays well within what a device may have under way. */
const MAX_SERVICES = 400;

export interface ServicesHost {
  readonly env: Pick<Environment, "now">;
  readonly list: ListServices;
  subnets(): Prefix[];
  admits(device: string): boolean;
}

export class GuestServices {
  #answer: Promise<GuestService[]> | undefined;
  #goodUntil = -Infinity;

  constructor(private readonly host: ServicesHost) {}

  async listFor(device: string): Promise<GuestService[]> {
    const { env, admits } = this.host;
    if (!admits(device)) {
      throw new Refusal(
        403,
        "This laptop does not let your device into the mesh",
        "Ask its owner, or go to another laptop.",
      );
    }
    if (env.now >= this.#goodUntil) {
      this.#goodUntil = Infinity;
      this.#answer = this.#ask().finally(() => this.#goodUntil = env.now + REST);
    }
    return await this.#answer!;
  }

  async #ask(): Promise<GuestService[]> {
    const found = await this.host.list();
    // Guests reach only the mesh's own IPv4 prefix.
    const subnets = this.host.subnets().filter(({ address }) => address.length === IPV4_SIZE);
    const reachable = found.filter(({ address }) => findContaining(subnets, parseAddress(address)));
    return reachable.slice(0, MAX_SERVICES)
      .map(({ service, address, name, title, url }) => ({ service, address, name, title, url }));
  }
}
