// Changes to the host that would outlive the process. The way to undo each is on disk before it is
// made, so that whatever a crash leaves behind is undone at the next start.
import { join } from "node:path";
import { SystemError } from "../../ffi/libc.ts";
import { readSysctl, writeSysctl } from "../../ffi/kernel_files.ts";
import { Failure, reasonOf } from "../base/failure.ts";
import { readVersioned, writeVersioned } from "./files.ts";
import { attempt } from "./process.ts";

const VERSION = 1;

export type Undo =
  | { kind: "sysctl"; key: string; value: string }
  | { kind: "line"; path: string; line: string }
  | { kind: "commands"; commands: string[][] };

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

  /** Undoes whatever an earlier run left. */
  static async open(stateDir: string, log: (text: string) => void): Promise<Journal> {
    const journal = new Journal(join(stateDir, "host.json"), log);
    const stored = await readVersioned(journal.path, VERSION, readOwn);
    if (!stored) return journal;
    if (Array.isArray(stored.undos)) {
      log("Undoing the changes to this host that the last run left behind");
      journal.#undos = stored.undos.filter(({ kind }) =>
        kind === "line" || stored.boot === bootId()
      );
    }
    await journal.undoAll();
    return journal;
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

  /**
   * Records the present values of sysctls that are about to change, directly or as a side effect.
   */
  async remember(...keys: string[]): Promise<void> {
    await this.record(
      ...keys.map((key): Undo => ({ kind: "sysctl", key, value: readSysctl(key) })),
    );
  }

  async setSysctl(key: string, value: string): Promise<void> {
    try {
      if (readSysctl(key) === value) return;
      await this.remember(key);
      writeSysctl(key, value);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      throw new Failure(
        `Cannot set ${key}: ${reasonOf(error)}`,
        "Run with sudo, outside a container.",
      );
    }
  }

  /** Latest first. What has gone meanwhile, such as an adapter, needs no undoing. */
  async undoAll(): Promise<void> {
    for (const undo of this.#undos.splice(0).reverse()) {
      try {
        if (undo.kind === "sysctl") writeSysctl(undo.key, undo.value);
        else if (undo.kind === "line") await removeLine(undo.path, undo.line);
        else for (const command of undo.commands) await attempt(command);
      } catch (error) {
        const hasGone = error instanceof SystemError && error.code === "ENOENT";
        if (!hasGone) this.log(`Cannot undo ${JSON.stringify(undo)}: ${reasonOf(error)}`);
      }
    }
    await Deno.remove(this.path, { recursive: true }).catch(() => {});
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.undoAll();
  }
}

/** The journal's commands run as root, so one that the router has put there counts as damaged. */
async function readOwn(path: string): Promise<string> {
  const { uid, isFile, nlink } = await Deno.lstat(path);
  const isOwn = isFile && nlink === 1 && (uid === 0 || uid === Deno.uid());
  return isOwn ? await Deno.readTextFile(path) : "";
}

async function removeLine(path: string, line: string): Promise<void> {
  const text = await Deno.readTextFile(path);
  if (text.includes(line)) await Deno.writeTextFile(path, text.replaceAll(`${line}\n`, ""));
}
