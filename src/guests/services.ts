// The mesh's services, for guests. However many of them ask, and however often, the mesh is asked seldom.
import type { Environment } from "../base/environment.ts";
import type { ListServices } from "../extensions/service_reports.ts";
import { Refusal } from "../http/refusal.ts";
import type { GuestService } from "./protocol.ts";

/** Milliseconds from the end of one survey for guests to the start of the next. */
export const REST = 10_000;
/** So that an answer stays well within what a device may have under way. */
const MAX_SERVICES = 400;

export interface ServicesHost {
  readonly env: Pick<Environment, "now">;
  readonly list: ListServices;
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
    // Guests have only IPv4.
    const reachable = (await this.host.list()).filter(({ address }) => !address.includes(":"));
    return reachable.slice(0, MAX_SERVICES)
      .map(({ service, address, name, title, url }) => ({ service, address, name, title, url }));
  }
}
