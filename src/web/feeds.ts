// The updates that pages get from one router. Each feed reconnects after a restart or a failure.
import { ChatClient } from "../chat/client.ts";
import type { ControlClient } from "../control/client.ts";
import type { RouterEvent } from "../control/reports.ts";
import { remember } from "./map_memory.ts";
import type { MeshMap, Update } from "./protocol.ts";
import { problemOf } from "../http/refusal.ts";
import { type Listener, repeat, SharedTask } from "./shared_task.ts";
import { wordedForPage } from "./wording.ts";

const PAUSE = 1000;
/** Every node answers a survey, so a larger mesh is asked less often. */
const SURVEY_PAUSE_PER_NODE = 150;

const problemFor = (error: unknown) => problemOf(wordedForPage(error));

/** Leaves out probes and surveys, which far outnumber the other events. */
function isWorthShowing(event: RouterEvent): boolean {
  if ("message" in event) return ["rreq", "rrep", "rerr"].includes(event.message);
  return event.type === "discovery" || event.type === "neighbor" && event.neighbor.state === "lost";
}

export class Feeds {
  readonly chat: ChatClient;
  readonly changes = this.#feed<Update>((emit, signal) => this.#followChat(emit, signal));
  readonly tables = this.#feed<Update>((emit) => this.#readTables(emit));
  readonly events = this.#feed<RouterEvent>((emit, signal) => this.#followEvents(emit, signal));
  /** The only feed that causes traffic in the mesh. */
  readonly surveys = new SharedTask<Update>((emit, signal) => this.#survey(emit, signal));

  constructor(readonly control: ControlClient) {
    this.chat = new ChatClient(control);
  }

  #feed<T>(step: (emit: Listener<T>, signal: AbortSignal) => Promise<void>): SharedTask<T> {
    return new SharedTask((emit, signal) =>
      repeat(signal, () => step(emit, signal).then(() => PAUSE))
    );
  }

  async #followChat(emit: Listener<Update>, signal: AbortSignal): Promise<void> {
    try {
      for await (const { conversations } of this.chat.changes(signal)) {
        if (signal.aborted) return;
        emit({ type: "chat", changed: conversations });
      }
      const problem = { error: "Chat has stopped", remedy: "This page goes on once it is back." };
      emit({ type: "chat", changed: [], problem });
    } catch (error) {
      emit({ type: "chat", changed: [], problem: problemFor(error) });
    }
  }

  async #readTables(emit: Listener<Update>): Promise<void> {
    try {
      const [status, routes, services] = await Promise.all([
        this.control.ask("status"),
        this.control.ask("routes"),
        // A router may have service location switched off.
        this.control.askExtension("services").catch(() => []),
      ]);
      emit({ type: "router", status, routes, services });
    } catch (error) {
      emit({ type: "router", routes: [], services: [], problem: problemFor(error) });
    }
  }

  async #followEvents(emit: Listener<RouterEvent>, signal: AbortSignal): Promise<void> {
    try {
      for await (const event of this.control.follow("events", signal)) {
        if (signal.aborted) return;
        if (isWorthShowing(event)) emit(event);
      }
    } catch {
      // The `tables` feed reports the same failure.
    }
  }

  #survey(emit: Listener<Update>, signal: AbortSignal): Promise<void> {
    let map: MeshMap = { nodes: [], links: [] };
    return repeat(signal, async () => {
      try {
        map = remember(map, await this.control.ask("topology"));
        emit({ type: "map", map });
      } catch (error) {
        map = remember(map, { nodes: [], links: [] });
        emit({ type: "map", map, problem: problemFor(error) });
      }
      return Math.max(PAUSE, SURVEY_PAUSE_PER_NODE * map.nodes.length);
    });
  }
}
