// Takes chat's commands to the router if it runs, and otherwise to its files.
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Given, Result } from "../base/command.ts";
import { logLine } from "../base/log.ts";
import { RESTORE_LIST } from "../config/paths.ts";
import { type ChatChange, ROOM } from "../control/chat_reports.ts";
import { type ControlClient, NoRouter } from "../control/client.ts";
import type { ChatCommands } from "../control/commands.ts";
import { awaitRestore } from "../host/state/restoring.ts";
import { Changes } from "./changes.ts";
import type { About, OfflineChat } from "./offline.ts";

// Milliseconds.
/** The files are let go of soon, since a router may start, and others may write. */
const KEPT_OPEN = 3_000;
const ROUTER_POLL = 500;

/** With no files, there is nothing to read, and nobody has been met. Only the room can be written to. */
function mayBeFirst(name: string, parameters: unknown): boolean {
  return name === "chat.upload" ||
    (name === "chat.send" && (parameters as { to: string }).to.toLowerCase() === ROOM);
}

export class ChatLink {
  readonly #changes = new Changes();
  #offline: Promise<OfflineChat> | undefined;
  /** Of the database that is open. */
  #inode: number | undefined;
  #closing: ReturnType<typeof setTimeout> | undefined;

  constructor(readonly control: ControlClient) {}

  get hasFiles(): boolean {
    return ["identity.json", "chat.db", RESTORE_LIST].some((it) =>
      existsSync(join(this.control.stateDir, it))
    );
  }

  async ask<Name extends keyof ChatCommands>(
    name: Name,
    parameters: Given<ChatCommands[Name]>[0],
    timeout: number,
  ): Promise<Result<ChatCommands[Name]>> {
    try {
      return await Reflect.apply(this.control.ask, this.control, [name, parameters, timeout]);
    } catch (error) {
      if (!(error instanceof NoRouter) || name === "chat.forget") throw error;
      await awaitRestore(this.control.stateDir, logLine);
      if (!this.hasFiles) {
        if (!mayBeFirst(name, parameters)) throw error;
        await (await import("./first_files.ts")).makeIdentity(this.control.stateDir);
      }
    }
    return await this.#withFiles((it) => it.ask(name, parameters)) as Result<ChatCommands[Name]>;
  }

  /** Who this node is, and where it has been. */
  async about(): Promise<About> {
    try {
      const { control } = this;
      const [status, networks] = await Promise.all([
        control.ask("status"),
        control.ask("networks"),
      ]);
      return { node: { name: status.name, fingerprint: status.fingerprint }, networks };
    } catch (error) {
      if (!(error instanceof NoRouter)) throw error;
      return await this.#withFiles((it) => it.about());
    }
  }

  /** It ends when the router stops or starts, or on `signal`. */
  async *changes(
    signal?: AbortSignal,
    command: "chat.changes" | "chat.watch" = "chat.changes",
  ): AsyncGenerator<ChatChange> {
    if (!this.hasFiles || await this.control.isRunning()) {
      return yield* this.control.follow(command, signal);
    }
    const reader = this.#changes.subscribe().getReader();
    try {
      for (let next = reader.read(); !signal?.aborted && !await this.control.isRunning();) {
        const read = await Promise.race([next, sleep(ROUTER_POLL)]);
        if (!read?.value) continue;
        next = reader.read();
        yield read.value;
      }
    } finally {
      await reader.cancel();
    }
  }

  async #withFiles<T>(work: (chat: OfflineChat) => Promise<T>): Promise<T> {
    clearTimeout(this.#closing);
    try {
      return await work(await this.#open());
    } finally {
      clearTimeout(this.#closing);
      Deno.unrefTimer(this.#closing = setTimeout(() => this.#close(), KEPT_OPEN));
    }
  }

  /** A page asks more often than the files are let go of, and must still see a restore or a repair. */
  #open(): Promise<OfflineChat> {
    const inode = () => statSync(this.#path, { throwIfNoEntry: false })?.ino;
    if (inode() !== this.#inode) this.#close();
    this.#inode = inode();
    return this.#offline ??= import("./offline.ts")
      .then((it) => it.openOffline(this.control.stateDir, this.#changes))
      // Opening may have made the file, and closing it for that would drop an upload.
      .finally(() => this.#inode ??= inode())
      .catch((error) => {
        this.#offline = undefined;
        throw error;
      });
  }

  get #path(): string {
    return join(this.control.stateDir, "chat.db");
  }

  #close(): void {
    this.#offline?.then((it) => it[Symbol.dispose](), () => {});
    this.#offline = undefined;
  }
}
