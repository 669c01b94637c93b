// Serves the control socket. The helper gives it its owner and group, and removes it afterwards.
import { setTimeout as sleep } from "node:timers/promises";
import type { Command, Handlers } from "../base/command.ts";
import { Failure, reasonOf } from "../base/failure.ts";
import { isTable } from "../config/toml_file.ts";
import { validate } from "../config/validate.ts";
import { COMMANDS, type Commands } from "./commands.ts";
import {
  CONTROL_VERSION,
  type ControlRequest,
  type ControlResponse,
  controlSocketPath,
  readLines,
  writeLine,
  writeResult,
} from "./protocol.ts";

const MAX_REQUEST = 0x40000;
/** More wait in the kernel's queue, so that clients cannot take the descriptors that routing needs. */
const MAX_CONNECTIONS = 256;
/** Milliseconds before it accepts again, while there is no room. */
const PAUSE = 100;
const UNKNOWN = new Failure(
  "The running router does not know this request",
  "Restart the router, so that it is of the same release as this command.",
);

export class ControlServer {
  readonly #listener: Deno.UnixListener;
  readonly #connections = new Set<Deno.Conn>();
  #isClosed = false;

  constructor(
    stateDir: string,
    hasGroup: boolean,
    private readonly handlers: Handlers<Commands>,
  ) {
    this.#listener = listen(controlSocketPath(stateDir), hasGroup);
    this.#accept();
  }

  [Symbol.dispose](): void {
    this.#isClosed = true;
    this.#listener.close();
    for (const connection of this.#connections) this.#hangUp(connection);
  }

  async #accept(): Promise<void> {
    while (!this.#isClosed) {
      const connection = this.#connections.size < MAX_CONNECTIONS &&
        await this.#listener.accept().catch(() => {});
      if (!connection) {
        await sleep(PAUSE);
        continue;
      }
      this.#connections.add(connection);
      // A client that goes away in mid-answer is no concern of the router's.
      this.#serve(connection).catch(() => {}).finally(() => this.#hangUp(connection));
    }
  }

  #hangUp(connection: Deno.Conn): void {
    if (this.#connections.delete(connection)) connection.close();
  }

  async #serve(connection: Deno.Conn): Promise<void> {
    const lines = readLines(connection, MAX_REQUEST);
    const respond = (result: unknown) => writeResult(connection, result);
    try {
      const outcome = await this.#handle((await lines.next()).value);
      if (!(outcome instanceof ReadableStream)) return await respond(outcome ?? null);
      const reader = outcome.getReader();
      lines.next().catch(() => {}).finally(() => reader.cancel().catch(() => {}));
      for (let next; !(next = await reader.read()).done;) await respond(next.value);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const refusal: ControlResponse = { error: error.message, remedy: error.remedy };
      await writeLine(connection, refusal);
    }
  }

  #handle(line: string | undefined): unknown {
    let request: Partial<ControlRequest> | null = null;
    try {
      request = JSON.parse(line ?? "");
    } catch {
      // Refused below, like any other request that is not understood.
    }
    const { version, command: name, parameters } = request ?? {};
    if (version !== CONTROL_VERSION || !isCommand(name)) throw UNKNOWN;
    return Reflect.apply(this.handlers[name], this.handlers, checkParameters(name, parameters));
  }
}

function isCommand(name: unknown): name is keyof Commands {
  return typeof name === "string" && Object.hasOwn(COMMANDS, name);
}

/** The arguments for a command's handler. */
export function checkParameters(name: string, parameters: unknown): unknown[] {
  if (!isCommand(name)) throw UNKNOWN;
  const { takes }: Command = COMMANDS[name];
  const values = isTable(parameters) ? parameters : {};
  return takes
    ? [validate(takes, [{ values, locate: () => "In the request" }], "docs/formats.md")]
    : [];
}

function listen(path: string, hasGroup: boolean): Deno.UnixListener {
  // The mask makes the socket private from its first moment.
  const mask = Deno.umask(0o177);
  try {
    const listener = Deno.listen({ transport: "unix", path });
    if (hasGroup) Deno.chmodSync(path, 0o660);
    return listener;
  } catch (error) {
    throw new Failure(
      `Cannot make the control socket ${path}: ${reasonOf(error)}`,
      "Choose a --state-dir on a local file system that you can write to.",
    );
  } finally {
    Deno.umask(mask);
  }
}
