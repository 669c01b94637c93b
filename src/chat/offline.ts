// Chat while the router is off: the same commands, answered in this process from the files alone.
// What is written waits there for the router's next start.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { realEnvironment } from "../base/environment.ts";
import { Failure } from "../base/failure.ts";
import { logLine } from "../base/log.ts";
import { readSettings } from "../config/settings.ts";
import type { Person } from "../control/chat_reports.ts";
import type { NetworkReport } from "../control/reports.ts";
import { checkParameters } from "../control/server.ts";
import { Contacts, runsChat } from "../directory/contacts.ts";
import { fullName, nameOfHost } from "../directory/host_name.ts";
import { fingerprintOf, NodeKeys } from "../directory/keys.ts";
import { type Network, Networks, NOT_YET_JOINED } from "../directory/networks.ts";
import { readVersioned } from "../host/system/files.ts";
import type { Changes } from "./changes.ts";
import { provideDatabase } from "./first_files.ts";
import { chatHandlers, type OpenChat } from "./handlers.ts";
import { lossOfHistory } from "./lost_history.ts";
import { ChatStore } from "./store/chat_store.ts";
import { Database } from "./store/database.ts";
import { WorkerApi } from "./worker_api.ts";

export interface About {
  readonly node: Pick<Person, "name" | "fingerprint">;
  readonly networks: Pick<NetworkReport, "id" | "name" | "isCurrent">[];
}

export interface OfflineChat extends Disposable {
  about(): Promise<About>;
  ask(name: string, parameters: unknown): Promise<unknown>;
}

export async function openOffline(stateDir: string, changes: Changes): Promise<OfflineChat> {
  const seed = (await readVersioned(join(stateDir, "identity.json"), 1).catch(() => {}))?.seed;
  if (typeof seed !== "string") {
    throw new Failure(
      `The router is off, and this user may not read its messages in ${stateDir}`,
      "Run with sudo, or start the router.",
    );
  }
  const keys = new NodeKeys(seed);
  const ignore = () => {};
  const { id: network = NOT_YET_JOINED, nodeName } = await Networks.last(stateDir, ignore) ?? {};
  const fingerprint = fingerprintOf(keys.publicKey);
  const self = () => ({ name, fingerprint });
  const contacts = await Contacts.load(stateDir, { network, self, warn: ignore });

  const loss = lossOfHistory(stateDir);
  if (loss) logLine(`warning: ${loss.text}. ${loss.remedy}`);
  provideDatabase(stateDir);
  const db = new Database(join(resolve(stateDir), "chat.db"));
  const [lastName, displayName] = lastNames(db, nodeName);
  const name = lastName ?? fullName(await nameOfHost(Deno.hostname()), fingerprint);
  const settings = { ...readSettings().chat, displayName: displayName ?? "" };
  const store = new ChatStore(db, {
    env: realEnvironment,
    keys,
    name,
    network,
    settings,
    changed: (it) => changes.publish(it),
    met: ignore,
  });
  const api = new WorkerApi(store, { heard: ignore, posted: ignore });
  const find = (peer: string) => {
    const contact = contacts.find(peer);
    if (runsChat(contact)) return Promise.resolve(contact);
    throw new Failure(
      `No peer ${JSON.stringify(peer)} has been met, and the router is off`,
      "`fieldhop contacts` lists those that have.",
    );
  };
  const chat: OpenChat = {
    find,
    recipient: find,
    changes,
    thread: {
      ask: async (method, ...values) => await Reflect.apply(Reflect.get(api, method), api, values),
    },
  };
  const handlers = chatHandlers(() => chat, contacts, ignore);
  return {
    async about() {
      const stored = await readVersioned(join(stateDir, "networks.json"), 1);
      // `Networks.last` has found the file sound, if it has given a network.
      const all = network === NOT_YET_JOINED ? [] : stored?.networks as Network[] ?? [];
      const networks = all.map(({ id, name }) => ({ id, name, isCurrent: id === network }));
      return { node: self(), networks };
    },
    ask: async (command, parameters) =>
      await Reflect.apply(
        Reflect.get(handlers, command),
        handlers,
        checkParameters(command, parameters),
      ),
    [Symbol.dispose]() {
      db[Symbol.dispose]();
      // SQLite removes its log on closing, if this user may.
      if (existsSync(db.path)) provideDatabase(stateDir);
    },
  };
}

/** The router's settings are not known here, but its last message says what its user is called. */
function lastNames(db: Database, nodeName: string | undefined): (string | undefined)[] {
  const [last] = db.all<{ name: string; shown: string | null }>(
    "SELECT from_name name, content ->> '$.displayName' shown FROM messages WHERE is_own = 1 ORDER BY rowid DESC LIMIT 1",
  );
  return [nodeName ?? last?.name, last?.shown ?? undefined];
}
