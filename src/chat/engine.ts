// One node's chat, from its store to its datagrams. Its clock, its disk and its sockets are inputs, so
// the worker and the simulations run the same code.
import type { Environment } from "../base/environment.ts";
import { NodeKeys } from "../directory/keys.ts";
import type { ChatListener, Launch } from "./calls.ts";
import { type GuestCalls, guestCalls } from "./guests/calls.ts";
import { ChatStore } from "./store/chat_store.ts";
import type { Database } from "./store/database.ts";
import { OwnTraffic } from "./sync/own_traffic.ts";
import { SyncResponder } from "./sync/responder.ts";
import { SyncScheduler } from "./sync/scheduler.ts";
import { type ExchangeHost, Exchanges } from "./transport/exchanges.ts";
import { WorkerApi } from "./worker_api.ts";

/** Milliseconds. */
const UPKEEP_INTERVAL = 60_000;

export interface EngineHost extends Omit<ChatListener, "trouble">, Pick<ExchangeHost, "send"> {
  readonly env: Environment;
  readonly db: Database;
  /** Whether it receives what neighbours multicast. */
  readonly overhears: boolean;
  /** At each round of upkeep. */
  upkept(isIdle: boolean): void;
  reportError(error: unknown): void;
}

export class Engine {
  readonly store: ChatStore;
  readonly exchanges: Exchanges;
  readonly calls: WorkerApi & GuestCalls;
  readonly #parts = new DisposableStack();

  constructor(
    { seed, name, network, settings, contacts, guests }: Omit<
      Launch,
      "path" | "isChecked" | "subnets"
    >,
    host: EngineHost,
  ) {
    const { env, reportError } = host;
    const store: ChatStore = this.store = new ChatStore(host.db, {
      env,
      keys: new NodeKeys(seed),
      name,
      network,
      settings,
      changed(conversations) {
        if (conversations.length > 0) host.changed(conversations);
        if (store.guests.visits.length > 0) host.stored();
        started?.changed();
      },
      met: host.met,
      warn: host.warn,
    });
    let started: SyncScheduler | undefined = undefined;
    this.#parts.use(store.progress);
    store.guests.update(guests);
    const tellAwaited = () =>
      host.awaited([
        ...store.unassignedRecipients,
        ...store.guestReceipts.authors.map((it) => store.guests.nodeOf(it)),
      ]);
    tellAwaited();
    const ownTraffic = new OwnTraffic(env, host.traffic);
    const responder = new SyncResponder(store, {
      overhears: host.overhears,
      helloReceived({ key, room, invites, guests }, from) {
        if (guests) host.guestsAt(key, guests);
        if (invites) scheduler.invited(key, from, room.digest);
      },
      roomChanged: (change, from) => scheduler.roomChanged(change, from),
      isBusy: () => ownTraffic.isBusy(),
      hopsTo: (endpoint) => scheduler.hopsTo(endpoint),
      reportError,
    });
    this.exchanges = this.#parts.use(
      new Exchanges(env, {
        send: host.send,
        answer: (request, from) => responder.answer(request, from),
        malformed: () => store.counters.droppedMalformed++,
      }),
    );
    const { summary: publish, heardFrom } = host;
    const scheduler: SyncScheduler = started = this.#parts.use(
      new SyncScheduler(store, this.exchanges, { publish, heardFrom, reportError }, contacts),
    );
    this.calls = Object.assign(new WorkerApi(store, scheduler), guestCalls(store, scheduler));

    const interval = Math.min(UPKEEP_INTERVAL, settings.carryTime / 4);
    const upkeep = () => {
      try {
        tellAwaited();
        host.upkept(scheduler.isIdle);
        store.age(interval);
        store.receipts.followGuests();
      } catch (error) {
        reportError(error);
      }
      timer = env.after(interval, upkeep);
    };
    let timer = env.after(interval, upkeep);
    this.#parts.defer(() => timer.cancel());
  }

  [Symbol.dispose](): void {
    this.#parts.dispose();
  }
}
