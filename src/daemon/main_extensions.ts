// The extensions' parts on the main thread. Each has a file of its name in the state directory.
import { join } from "node:path";
import type { Asker } from "../base/command.ts";
import { Failure, reasonOf } from "../base/failure.ts";
import { isTable, type Table } from "../config/toml_file.ts";
import { ROUTING_COMMANDS } from "../control/commands.ts";
import type { MainContext } from "../extensions/extension.ts";
import { EXTENSIONS_BY_NAME } from "../extensions/mod.ts";
import type { ListServices } from "../extensions/service_reports.ts";
import { readVersioned, writeVersioned } from "../host/system/files.ts";
import type { Routing } from "./routing_thread.ts";

const VERSION = 1;

export interface Surroundings extends Pick<MainContext, "startId" | "log"> {
  readonly routing: Routing;
  readonly stateDir: string;
  readonly network: string;
}

/** Gives the handlers that answer in place of the routing thread's. */
export async function startOnMain(surroundings: Surroundings): Promise<object> {
  const { routing, stateDir, network, startId, log } = surroundings;
  const router: Asker<unknown> = { ask: (name, ...[given]) => ask(routing, name, given) };
  const handlers = {};
  for (const [name, extension] of EXTENSIONS_BY_NAME) {
    const file = fileFor(join(stateDir, `${name}.json`), network);
    Object.assign(handlers, await extension.startOnMain?.({ router, startId, log, ...file }));
  }
  return handlers;
}

/** Without the extension, the list is empty. */
export function serviceLister(routing: Routing): ListServices {
  const command = "services.survey";
  return async () => command in ROUTING_COMMANDS ? await ask(routing, command) : [];
}

function ask<T>(routing: Routing, command: string, ...parameters: unknown[]): Promise<T> {
  return Reflect.apply(routing.ask, routing, [command, ...parameters]);
}

function fileFor(path: string, network: string): Pick<MainContext, "load" | "store"> {
  const read = async (): Promise<Table | undefined> => {
    const { networks } = await readVersioned(path, VERSION) ?? { networks: {} };
    return isTable(networks) ? networks : undefined;
  };
  return {
    async load() {
      const networks = await read();
      if (networks) return networks[network];
      throw new Failure(`${path} is damaged`, "The next change replaces it.");
    },
    async store(value) {
      const networks = { ...await read(), [network]: value };
      await writeVersioned(path, VERSION, { networks }).catch((error) => {
        throw new Failure(`Cannot write ${path}: ${reasonOf(error)}`, "Make room there.");
      });
    },
  };
}
