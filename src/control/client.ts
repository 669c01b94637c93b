// The other end of the control socket.
import { existsSync } from "node:fs";
import type { Given, Result } from "../base/command.ts";
import { Failure, reasonOf } from "../base/failure.ts";
import type { Commands } from "./commands.ts";
import {
  CONTROL_VERSION,
  type ControlResponse,
  controlSocketPath,
  readLines,
  standInFor,
  writeLine,
} from "./protocol.ts";

const ANSWER_TIMEOUT = 10_000;

export class NoRouter extends Failure {}

export class ControlClient {
  constructor(readonly stateDir: string) {}

  /** It throws if there is a router, but this user may not reach it. */
  async isRunning(): Promise<boolean> {
    using connection = await this.#tryConnecting();
    return connection !== undefined;
  }

  /** `timeout` is in milliseconds. */
  ask<Name extends keyof Commands>(
    name: Name,
    ...more: [...Given<Commands[Name]>, timeout?: number]
  ): Promise<Result<Commands[Name]>>;
  ask(name: string, parameters?: unknown, timeout?: number): Promise<unknown> {
    return this.#first(name, parameters, timeout);
  }

  /** The same, for code that must still compile without the extension that has the command. */
  askExtension<Name extends string>(
    name: Name,
    ...more: Name extends keyof Commands ? [...Given<Commands[Name]>, timeout?: number] : unknown[]
  ): Promise<Name extends keyof Commands ? Result<Commands[Name]> : never>;
  askExtension(name: string, parameters?: unknown, timeout?: number): Promise<unknown> {
    return this.#first(name, parameters, timeout);
  }

  /** The results of a command that gives many. They end when the router stops, or on the signal. */
  follow<Name extends keyof Commands>(
    name: Name,
    signal?: AbortSignal,
  ): AsyncGenerator<Result<Commands[Name]>>;
  follow(name: string, signal?: AbortSignal): AsyncGenerator<unknown> {
    return this.#results(name, undefined, signal);
  }

  async #first(command: string, parameters: unknown, timeout = ANSWER_TIMEOUT): Promise<unknown> {
    const signal = AbortSignal.timeout(timeout);
    for await (const result of this.#results(command, parameters, signal)) return result;
    throw new Failure(
      `The router in ${this.stateDir} did not answer`,
      "Check that it is still running, and is not suspended.",
    );
  }

  async *#results(
    command: string,
    parameters: unknown,
    signal?: AbortSignal,
  ): AsyncGenerator<unknown> {
    using connection = await this.#connect();
    const hangUp = () => connection[Symbol.dispose]();
    signal?.addEventListener("abort", hangUp);
    try {
      await writeLine(connection, {
        version: CONTROL_VERSION,
        command,
        parameters: parameters ?? {},
      });
      for await (const line of readLines(connection)) {
        const response: ControlResponse = JSON.parse(line);
        if ("error" in response) throw new Failure(response.error, response.remedy);
        yield response.result;
      }
    } catch (error) {
      const { BrokenPipe, ConnectionReset } = Deno.errors;
      const hasGone = error instanceof BrokenPipe || error instanceof ConnectionReset;
      if (!hasGone && !signal?.aborted) throw error;
    } finally {
      signal?.removeEventListener("abort", hangUp);
    }
  }

  async #connect(): Promise<Deno.Conn> {
    const connection = await this.#tryConnecting();
    if (connection) return connection;
    throw new NoRouter(
      `No router is running with the state directory ${this.stateDir}`,
      "Start one with `fieldhop up`, or name its directory with --state-dir.",
    );
  }

  async #tryConnecting(): Promise<Deno.Conn | undefined> {
    const standIn = controlSocketPath(standInFor(this.stateDir));
    const path = existsSync(standIn) ? standIn : controlSocketPath(this.stateDir);
    try {
      return await Deno.connect({ transport: "unix", path });
    } catch (error) {
      if (error instanceof Deno.errors.PermissionDenied) {
        throw new Failure(
          `Cannot open ${path}: ${reasonOf(error)}`,
          "Run with sudo, or join the router's control_group.",
        );
      }
      if (error instanceof Deno.errors.NotCapable) throw error;
      return undefined;
    }
  }
}
