// The sequence number on disk (§4.4). The file holds a number some way ahead of the one in use, so
// the router never waits for a write, and after a crash starts above all that it has sent.
import { join } from "node:path";
import { addToSeqNum, compareSeqNums, UNKNOWN } from "../aodv/seq_num.ts";
import { Failure, reasonOf } from "../failure.ts";
import { writeAtomically } from "./state_dir.ts";

const VERSION = 1;
const RESERVATION = 512;

/** Asks for more at half way, which at the control traffic limit leaves the disk over 2 s. */
export function needsReservation(current: number, reservedFrom: number): boolean {
  return Math.abs(compareSeqNums(current, reservedFrom)) >= RESERVATION / 2;
}

export class SeqNumStore {
  readonly #path: string;
  #writing = Promise.resolve();
  #isFailing = false;

  constructor(stateDir: string, private readonly warn: (text: string) => void) {
    this.#path = join(stateDir, "seqnum.json");
  }

  /** The number to continue from, or 0 if there is none. */
  async load(): Promise<number> {
    let stored: { version?: unknown; reserved?: unknown } | null;
    try {
      stored = JSON.parse(await Deno.readTextFile(this.#path));
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) return UNKNOWN;
      stored = null;
    }
    const { version, reserved } = stored ?? {};
    if (typeof version === "number" && version > VERSION) {
      throw new Failure(
        `${this.#path} has format version ${version}, from a later Fieldhop`,
        "Upgrade Fieldhop, or use another --state-dir.",
      );
    }
    const isWhole = version === VERSION && typeof reserved === "number" &&
      reserved === (reserved & 0xffff);
    if (isWhole) return reserved;
    this.warn(`${this.#path} is damaged; the sequence number will be recovered from the mesh`);
    return UNKNOWN;
  }

  /** Never fails: running past the reservation is no worse than losing the file. */
  reserve(from: number): Promise<void> {
    const contents = JSON.stringify({ version: VERSION, reserved: addToSeqNum(from, RESERVATION) });
    return this.#writing = this.#writing.then(async () => {
      try {
        await writeAtomically(this.#path, `${contents}\n`);
        this.#isFailing = false;
      } catch (error) {
        if (!this.#isFailing) this.warn(`Cannot write ${this.#path}: ${reasonOf(error)}`);
        this.#isFailing = true;
      }
    });
  }

  settled(): Promise<void> {
    return this.#writing;
  }
}
