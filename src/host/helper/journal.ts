// Changes to the host that would outlive the process. The way to undo each is on disk before it is
// made, so that whatever a crash leaves behind is undone at the next start.
import { join } from "node:path";
import { SystemError } from "../../../ffi/libc.ts";
import { readSysctl, writeSysctl } from "../../../ffi/kernel_files.ts";
import { Failure, reasonOf } from "../../base/failure.ts";
import { readOwn, readVersioned, writeVersioned } from "../system/files.ts";
import { attemptUndo } from "../system/process.ts";

const VERSION = 1;

/** What `ip`, `iw`, `nft` and `nmcli` say of something that is not there any more. */
const HAS_GONE =
  /no such (device|file)|cannot find device|not found|cannot assign requested address/i;

export const journalPath = (stateDir: string) => join(stateDir, "host.json");

export type Undo =
  /** It is left alone if the switch `unless` has been turned on, as another program needs it then. */
  | { kind: "sysctl"; key: string; value: string; unless?: string }
  | { kind: "line"; path: string; line: string }
  /** A loan's commands give a radio back to whatever managed it. */
  | { kind: "commands"; commands: string[][]; isLoan?: true };

const isLoan = (undo: Undo) => undo.kind === "commands" && undo.isLoan === true;

/**
 * A reboot undoes every change but a line in a file, so other undos from an earlier boot are
 * skipped.
 */
const bootId = () => readSysctl("kernel/random/boot_id");

export class Journal {
  #undos: Undo[] = [];

  private constructor(
    private readonly path: string,
    private readonly log: (text: string) => void,
  ) {}

  /** Undoes whatever an earlier run left. With `keepsLoans`, its radios stay borrowed. */
  static async open(
    stateDir: string,
    log: (text: string) => void,
    { keepsLoans = false } = {},
  ): Promise<Journal> {
    const journal = new Journal(journalPath(stateDir), log);
    const stored = await readVersioned(journal.path, VERSION, readOwn);
    if (!stored) return journal;
    if (Array.isArray(stored.undos)) {
      if (!keepsLoans) log("Undoing the changes to this host that the last run left behind");
      journal.#undos = stored.undos.filter(({ kind }) =>
        kind === "line" || stored.boot === bootId()
      );
    }
    await journal.#undo((undo) => keepsLoans && isLoan(undo));
    return journal;
  }

  /** After `undoAll`, whether everything has been undone. */
  get isEmpty(): boolean {
    return this.#undos.length === 0;
  }

  async record(...undos: Undo[]): Promise<void> {
    const known = new Set(this.#undos.map((undo) => JSON.stringify(undo)));
    this.#undos.push(...undos.filter((undo) => !known.has(JSON.stringify(undo))));
    try {
      await writeVersioned(this.path, VERSION, { boot: bootId(), undos: this.#undos });
    } catch (error) {
      throw new Failure(
        `Cannot write ${this.path}: ${reasonOf(error)}`,
        "Make room there: the host is not changed unless the change can be undone after a crash.",
      );
    }
  }

  /** Commands that together undo one change, in the order that they are to run. */
  recordCommands(...commands: string[][]): Promise<void> {
    return this.record({ kind: "commands", commands });
  }

  /** The same, for those that give a radio back. */
  recordLoan(...commands: string[][]): Promise<void> {
    return this.record({ kind: "commands", commands, isLoan: true });
  }

  /**
   * Records the present values of sysctls that are about to change, directly or as a side effect.
   */
  async remember(...keys: string[]): Promise<void> {
    await this.record(
      ...keys.map((key): Undo => ({ kind: "sysctl", key, value: readSysctl(key) })),
    );
  }

  async setSysctl(key: string, value: string, unless?: string): Promise<void> {
    try {
      const before = readSysctl(key);
      if (before === value) return;
      await this.record({ kind: "sysctl", key, value: before, unless });
      writeSysctl(key, value);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      throw new Failure(
        `Cannot set ${key}: ${reasonOf(error)}`,
        "Run with sudo, outside a container.",
      );
    }
  }

  /** Undoes now the one change that was recorded with these commands, if it was. */
  async undoCommands(...commands: string[][]): Promise<void> {
    const isIt = (undo: Undo) => undo.kind === "commands" && `${undo.commands}` === `${commands}`;
    const undo = this.#undos.find(isIt);
    // One that fails stays, for the end.
    if (!undo || !await perform(undo).then(() => true, () => false)) return;
    this.#undos = this.#undos.filter((it) => !isIt(it));
    await this.record().catch(({ message }) => this.log(`warning: ${message}`));
  }

  /** Latest first. One that fails is reported, and is kept for the next try. */
  undoAll(): Promise<void> {
    return this.#undo(() => false);
  }

  async #undo(isKept: (undo: Undo) => boolean): Promise<void> {
    const left: Undo[] = [];
    for (const undo of this.#undos.splice(0).reverse()) {
      try {
        if (isKept(undo)) left.unshift(undo);
        else await perform(undo);
      } catch (error) {
        const code = error instanceof SystemError ? error.code : undefined;
        if (code === "ENOENT" || error instanceof Deno.errors.NotFound) continue;
        left.unshift(undo);
        const what = undo.kind === "commands"
          ? "a change"
          : undo.kind === "line"
          ? undo.path
          : undo.key;
        this.log(`warning: ${what} cannot be put back: ${reasonOf(error)}`);
      }
    }
    if (left.length > 0) {
      await this.record(...left).catch(({ message }) => this.log(`warning: ${message}`));
    } else await Deno.remove(this.path, { recursive: true }).catch(() => {});
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.undoAll();
  }
}

/** Every command runs, even after one has failed. An adapter that has gone needs no undoing. */
async function perform(undo: Undo): Promise<void> {
  if (undo.kind === "line") return await removeLine(undo.path, undo.line);
  if (undo.kind === "sysctl") {
    const isWanted = undo.unless !== undefined && readSysctl(undo.unless) !== "0";
    return isWanted ? undefined : writeSysctl(undo.key, undo.value);
  }
  const failures: string[] = [];
  for (const command of undo.commands) {
    const { code, stdout, stderr } = await attemptUndo(command)
      .catch((error) => ({ code: 1, stdout: "", stderr: reasonOf(error) }));
    const said = (stderr || stdout).trim().split("\n")[0] || `exit code ${code}`;
    if (code !== 0 && !HAS_GONE.test(said)) failures.push(`\`${command.join(" ")}\` says: ${said}`);
  }
  if (failures.length > 0) throw new Error(failures.join("; "));
}

async function removeLine(path: string, line: string): Promise<void> {
  const text = await Deno.readTextFile(path);
  if (text.includes(line)) await Deno.writeTextFile(path, text.replaceAll(`${line}\n`, ""));
}
