// A laptop that was given another name for the network is in another cell, and sends this one nothing.
// But the radio hears its beacons.
import { Failure } from "../../base/failure.ts";
import { attempt } from "../process.ts";
import type { Need } from "../upkeep.ts";
import { bssidOf } from "./cell.ts";
import { parseCells } from "./iw.ts";

/** Milliseconds: from the join to the first look, and between looks. */
const FIRST_LOOK = 2_000;
const PAUSE = 20_000;

/** Undefined if this radio has company in its own cell, or hears no other of Fieldhop's. */
export async function findOtherCell(device: string, network: string): Promise<Failure | undefined> {
  const printed = async (...args: string[]) =>
    (await attempt(["iw", "dev", device, ...args])).stdout;
  if ((await printed("station", "dump")).includes("Station")) return undefined;
  const others = parseCells(await printed("scan", "dump")).filter(({ isJoined }) => !isJoined);
  const named = others.find(({ name, bssid }) => name !== network && bssid === bssidOf(name));
  if (named) {
    return new Failure(
      `Nobody is in the cell ${JSON.stringify(network)}, but a Fieldhop network named ${
        JSON.stringify(named.name)
      } is in range`,
      "If that is the one you mean, join it by that very name.",
    );
  }
  return others.some(({ name }) => name === network)
    ? new Failure(
      `Another cell is named ${JSON.stringify(network)} too, and this radio has not joined it`,
      "Check that everyone has the same --channel. A Broadcom radio should join after the others.",
    )
    : undefined;
}

export class OtherCells implements Need {
  readonly check = "network";
  #dueAt = performance.now() + FIRST_LOOK;
  #found: Failure | undefined;

  constructor(
    private readonly device: string,
    private readonly network: string,
    checkAgain: () => void,
  ) {
    for (const delay of [FIRST_LOOK, 2 * PAUSE]) Deno.unrefTimer(setTimeout(checkAgain, delay));
  }

  async ensure(): Promise<void> {
    if (performance.now() >= this.#dueAt) {
      this.#dueAt = performance.now() + PAUSE;
      this.#found = await findOtherCell(this.device, this.network);
    }
    if (this.#found) throw this.#found;
  }
}
