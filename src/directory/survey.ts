// Collects the nodes' views on demand: by one question for the map, or by an inquiry, which asks again
// for as long as some node may yet answer.
import { randomBytes } from "node:crypto";
import type { Arrival } from "../aodv/events.ts";
import type { Audience } from "../aodv/flood/payload_flooding.ts";
import type { Environment } from "../base/environment.ts";
import { ExpiringMap } from "../base/expiring_map.ts";
import type { Topology } from "../control/topology.ts";
import { fingerprintOf } from "./keys.ts";
import {
  type DirectoryMessage,
  type Inquiry,
  MAX_ANSWERED,
  MAX_ROWS,
  type View,
} from "./messages.ts";
import { MEASURING, type OwnView, shortKey } from "./own_view.ts";
import { type Answer, neighborsIn, ownersAmong, topologyOf } from "./views.ts";

export interface SurveyHost {
  readonly env: Environment;
  readonly own: Pick<OwnView, "asked" | "prepare" | "read">;
  heard(view: View, arrival?: Arrival): void;
  /** The milliseconds that the mesh's slow links add to an answer. */
  lag(): number;
  /** How many nodes are thought to be in reach. */
  size(): number;
  broadcast(message: DirectoryMessage, audience?: Audience): void;
}

export interface Wanted {
  readonly isThorough: boolean;
  readonly seeks: string[];
  /** The fingerprints of those that ought to answer. */
  readonly expected: string[];
  /** Whether these answers will do, though others may yet come. */
  isEnough?(answers: Finished[]): boolean;
}

export interface Finished extends Answer {
  /** How far its clock is ahead of this one, and by how much that may be wrong. */
  readonly clock?: { offsetMs: number; errorMs: number };
}

// Milliseconds.
const SURVEY_TIME = 1_000;
/** An answer from so long before a survey is still on the map. */
const EARLIER = 500;
const MAX_LAG = 4_000;
/** Every node forwards a round, so a larger mesh gets fewer. */
const ROUND = { least: 700, perNode: 50, most: 5_000 } as const;
/** For a node that nobody hears, in rounds, and for one that somebody does. */
const PATIENCE = { rounds: 3, brief: 6_000, thorough: 20_000 } as const;
const TICK = 50;
const MEMORY = 30_000;
const CAPACITY = 512;

export class Survey {
  readonly #views: ExpiringMap<string, Answer>;
  readonly #listeners = new Set<(answer: Answer) => void>();
  #running: Promise<Topology> | undefined;
  #isClosed = false;

  constructor(private readonly host: SurveyHost) {
    this.#views = new ExpiringMap(host.env, MEMORY, CAPACITY);
  }

  get #lag(): number {
    return Math.min(MAX_LAG, this.host.lag());
  }

  /** Concurrent callers share one survey. */
  run(): Promise<Topology> {
    return this.#running ??= this.#ask().finally(() => this.#running = undefined);
  }

  /** The answers, this node's own first. */
  async inquire({ isThorough, seeks, expected, isEnough }: Wanted): Promise<Finished[]> {
    const { env, own } = this.host;
    const [id, start, sentAt] = [randomBytes(4).toString("hex"), env.now, [] as number[]];
    const inquiry = { id, round: 0, isThorough, seeks: seeks.slice(0, MAX_ROWS), answered: [] };
    const answers = new Map<string, Finished>();
    const measuring = isThorough ? MEASURING : 0;
    const listener = (answer: Answer) => {
      const { key, echo, figures } = answer.view;
      if (answers.size >= CAPACITY) return;
      if (echo?.id === id) answers.set(key, { ...answer, clock: this.#clockOf(echo, sentAt) });
      // An older release cannot say which question it answers.
      else if (!figures) answers.set(key, withEarlier(answer, answers.get(key)));
    };
    this.#listeners.add(listener);
    using _ = { [Symbol.dispose]: () => void this.#listeners.delete(listener) };
    own.prepare(inquiry);
    for (;;) {
      const answered = [...answers.values()].flatMap(({ view }) =>
        view.echo ? shortKey(view.key) : []
      )
        .slice(0, MAX_ANSWERED);
      this.#send({ ...inquiry, round: sentAt.push(env.now) - 1, answered });
      const pause = Math.min(
        ROUND.most,
        ROUND.least + ROUND.perNode * Math.max(this.host.size(), answers.size),
      );
      await this.#until(() => sentAt.at(-1)! + pause + this.#lag / 2);
      const asked = env.now - start - measuring - this.#lag;
      if (asked < 0 && !this.#isClosed) continue;
      const all = [{ view: await own.read(inquiry), hops: 0, time: env.now }];
      answers.delete(all[0].view.key);
      all.push(...[...answers.values()].sort((a, b) => a.hops - b.hops));
      const here = new Set(all.map(({ view }) => fingerprintOf(view.key)));
      const patience = Math.max(
        hearsOthers(all) ? PATIENCE[isThorough ? "thorough" : "brief"] : 0,
        expected.every((it) => here.has(it)) ? 0 : (PATIENCE.rounds - 0.5) * pause - measuring / 4,
      );
      if (asked < patience && !isEnough?.(all) && !this.#isClosed) continue;
      this.host.heard(all[0].view);
      return all;
    }
  }

  receive(message: DirectoryMessage, arrival: Arrival): void {
    if (message.type === "view") {
      const answer = { view: message.view, hops: arrival.hops, time: this.host.env.now };
      // An inquiry's view leaves out routes that the map shows.
      if (!message.view.echo) this.#views.set(message.view.key, answer);
      this.host.heard(message.view, arrival);
      for (const listener of this.#listeners) listener(answer);
    }
    if (message.type === "survey") this.host.own.asked(arrival.from, message.inquiry);
  }

  [Symbol.dispose](): void {
    this.#isClosed = true;
  }

  async #ask(): Promise<Topology> {
    const { env, own } = this.host;
    const start = env.now;
    this.#send();
    await this.#until(() => start + SURVEY_TIME + this.#lag);
    const view = await own.read();
    this.#views.set(view.key, { view, hops: 0, time: env.now });
    const answers = [...this.#views.values()].filter(({ time }) => time > start - EARLIER);
    return topologyOf(answers.sort((a, b) => a.hops - b.hops));
  }

  #send(inquiry?: Inquiry): void {
    this.host.broadcast({ type: "survey", inquiry }, { isUnthinned: true });
  }

  /** The answers themselves may tell of slow links, and so put the time off. */
  async #until(time: () => number): Promise<void> {
    const { env } = this.host;
    while (env.now < time() && !this.#isClosed) {
      await new Promise<void>((resolve) => env.after(TICK, resolve));
    }
  }

  /** As in NTP (RFC 5905 §8): the answer is taken to have spent half the round trip on its way. */
  #clockOf(
    { round, heldMs, time }: NonNullable<View["echo"]>,
    sentAt: number[],
  ): Finished["clock"] {
    const { now, timeOfDay } = this.host.env;
    if (sentAt[round] === undefined) return undefined;
    const errorMs = Math.ceil(Math.max(0, now - sentAt[round] - heldMs) / 2);
    return { offsetMs: time + errorMs - timeOfDay, errorMs };
  }
}

/** An older release lists only whom it has just heard, which on a lossy link is chance. */
function withEarlier(answer: Answer, earlier: Answer | undefined): Answer {
  const rows = [...earlier?.view.hears ?? [], ...answer.view.hears];
  const hears = [...new Map(rows.map((it) => [it[0], it])).values()].slice(-MAX_ROWS);
  return { ...answer, view: { ...answer.view, hears } };
}

/** Whether any has a link that works to a node whose own answer has yet to come. */
function hearsOthers(answers: Answer[]): boolean {
  const owners = ownersAmong(answers);
  return answers.some(({ view }) =>
    neighborsIn(view).some(({ address, loss }) => loss !== 1 && !owners.has(address))
  );
}
