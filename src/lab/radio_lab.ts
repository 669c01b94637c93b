// A lab on the modelled channel, where links have rates and frames share the air.
import type { GivenLink } from "../sim/link_table.ts";
import { Channel } from "./channel/channel.ts";
import { Lab } from "./lab.ts";
import type { LabNode } from "./node.ts";

export class RadioLab extends Lab {
  override readonly air: Channel;

  constructor(seed = Deno.pid) {
    super();
    this.air = new Channel(`${this.name}-air`, seed);
  }

  /** A link may give its own rate and losses. */
  override build(count: number, links: readonly GivenLink[]): Promise<LabNode[]> {
    return super.build(count, links);
  }

  /** Routers that start from now on get no file of figures, as with a driver that has none. */
  withholdFigures(): void {
    for (const node of this.nodes) delete node.environment.FIELDHOP_STATIONS;
  }
}
