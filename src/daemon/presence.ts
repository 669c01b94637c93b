// This node among the others: what the main thread does with the mesh once the router runs.
import type { Settings } from "../config/settings.ts";
import type { Identity } from "../directory/identity.ts";
import type { Journal } from "../host/journal.ts";
import type { Handler } from "./control_server.ts";
import { openDirectory, resolveNames } from "./naming.ts";
import type { Status } from "./reports.ts";
import type { RoutingThread } from "./routing_thread.ts";
import type { News } from "./thread_messages.ts";

/** A derived address is claimed more than once, since a broadcast can be lost. */
const CLAIM_DELAYS = [0, 700, 2_000];

export interface Surroundings {
  readonly settings: Settings;
  readonly identity: Identity;
  readonly status: Status;
  readonly thread: RoutingThread;
  readonly journal: Journal;
  readonly isConfined: boolean;
  readonly log: (text: string) => void;
}

export interface Presence extends AsyncDisposable {
  readonly handlers: Record<string, Handler>;
  hear(news: News): void;
}

export async function startPresence(surroundings: Surroundings): Promise<Presence> {
  const { settings, identity, status, thread, journal, log } = surroundings;
  await using starting = new AsyncDisposableStack();
  const isDerived = settings.addresses.length === 0;
  const directory = starting.use(openDirectory(settings, identity, status, thread, log));
  for (const delay of isDerived ? CLAIM_DELAYS : []) {
    starting.adopt(setTimeout(() => directory.announce(), delay), clearTimeout);
  }
  if (settings.resolve_names) {
    starting.use(await resolveNames(directory, journal, status.device.name, log));
  }
  const running = starting.move();
  return {
    handlers: { peers: () => directory.peers() },
    hear(news) {
      if (news.type === "directory") directory.receive(news.payload, news.hops);
      // Two meshes may have merged since the last claim, and now a duplicate would matter.
      if (news.type === "address_used" && isDerived) directory.announce();
    },
    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
}
