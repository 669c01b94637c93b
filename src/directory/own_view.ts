// This node's answers to surveys. Every router forwards the question, so each has heard its neighbours
// just before it answers.
import type { Audience } from "../aodv/flood/payload_flooding.ts";
import { ExpiringMap } from "../base/expiring_map.ts";
import { realTime } from "../base/real_time.ts";
import type { NeighborReport, RouteReport, RoutingStatus } from "../control/reports.ts";
import type { Address } from "../ip/address.ts";
import { keyOf } from "../ip/bytes.ts";
import { Answers } from "./answers.ts";
import {
  type DirectoryMessage,
  type GuestNews,
  type Health,
  type Inquiry,
  MAX_ROWS,
  type View,
} from "./messages.ts";
import { packFigures } from "./views.ts";

export interface OwnViewHost {
  key(): string;
  tables(): Promise<[RoutingStatus, NeighborReport[], RouteReport[]]>;
  guests(): GuestNews | undefined;
  health(): Promise<Health>;
  /** Those of the former neighbours that are sought, or else the latest. */
  formerNeighbors(seeks: string[], silentFor: number): View["heard"];
  /** The round trip of this node's slowest link, if that is slow. */
  ownLag(): number | undefined;
  /** One probe to each neighbour. */
  probe(): void;
  /** Measures the links, those to the nodes that are sought first. */
  measure(durationMs: number, seeks: string[]): void;
  broadcast(message: DirectoryMessage, audience?: Audience): void;
}

// Milliseconds.
/** The wait before answering, so that the flood can pass. Jitter makes it up to twice as long. */
export const SETTLE = 300;
/** A link that has been silent for longer is not in a view. */
const FRESH = 1_500;
/** Between rounds of probes, per neighbour, so that the probe rate does not grow with the cell. */
const PROBE_SPACING = 1_000;
export const MEASURING = 3_000;
/** The long answers to an inquiry are spread by so much for each node that is named as answered. */
const SPREAD_PER_NODE = 20;
const QUESTION_MEMORY = 30_000;
const MAX_QUESTIONS = 64;

export const bare = (prefix: string): string => prefix.split("/")[0];
export const shortKey = (key: string): string => key.slice(0, 6);

interface Question {
  readonly inquiry: Inquiry;
  readonly at: number;
}

export class OwnView {
  readonly #answers = new Answers(
    (asker) => this.#send(asker),
    (share) => SETTLE * (1 + share) + this.#lag,
  );
  /** The latest round from each asker. */
  readonly #questions = new ExpiringMap<string, Question>(realTime, QUESTION_MEMORY, MAX_QUESTIONS);
  readonly #inquiryAnswers = new Answers(
    (asker) => this.#send(asker, asker && this.#questions.get(keyOf(asker))),
    (share, waited) =>
      Math.max(SETTLE + this.#lag, waited + this.#measuringLeft) + share * this.#spread,
  );
  #spread = SETTLE;
  #probedAt = -Infinity;
  #measuredFrom = -Infinity;
  #measuredUntil = -Infinity;

  constructor(private readonly host: OwnViewHost) {}

  get #lag(): number {
    return this.host.ownLag() ?? 0;
  }

  /** Until the last requests have had their answers. Negative once that is past. */
  get #measuringLeft(): number {
    return this.#measuredUntil + this.#lag - realTime.now;
  }

  asked(by: Address, inquiry: Inquiry | undefined): void {
    if (inquiry?.answered.includes(shortKey(this.host.key()))) return;
    if (inquiry) {
      if (this.#questions.get(keyOf(by))?.inquiry.id !== inquiry.id) this.prepare(inquiry);
      this.#questions.set(keyOf(by), { inquiry, at: realTime.now });
      this.#spread = SETTLE + SPREAD_PER_NODE * inquiry.answered.length;
    }
    // Answering fails if the router stops meanwhile, which needs no report.
    (inquiry ? this.#inquiryAnswers : this.#answers).asked(by).catch(() => {});
  }

  prepare({ isThorough, seeks }: Inquiry): void {
    const { now } = realTime;
    // One that is under way serves, or a stream of inquiries would put off every answer.
    if (!isThorough || this.#measuringLeft > 0) return;
    [this.#measuredFrom, this.#measuredUntil] = [now, now + MEASURING + this.#lag];
    this.host.measure(MEASURING + this.#lag, seeks);
  }

  async read(inquiry?: Inquiry): Promise<View> {
    const { host } = this;
    const health = inquiry?.isThorough ? await host.health() : undefined;
    const [{ name, addresses, interfaces }, neighbors, routes] = await host.tables();
    const fresh = Math.max(
      FRESH + 2 * this.#lag,
      health ? realTime.now - this.#measuredFrom : 0,
    );
    const near = neighbors.filter((it) =>
      it.lastHeardMsAgo < fresh && (health || it.state !== "lost")
    )
      // If there are too many, it is the second addresses that are left out.
      .sort((a, b) => Number(!!a.twinOf) - Number(!!b.twinOf)).slice(0, MAX_ROWS);
    if (!inquiry && realTime.now - this.#probedAt > PROBE_SPACING * near.length) {
      this.#probedAt = realTime.now;
      host.probe();
    }
    const isWanted = ({ destination }: RouteReport) =>
      inquiry?.seeks.includes(bare(destination)) ?? true;
    return {
      name,
      addresses: addresses.map(bare),
      key: host.key(),
      at: interfaces.flatMap((it) => it.addresses.map(bare)).slice(0, MAX_ROWS),
      hears: near.map((it) => [it.address, it.delivery, it.roundTripMs ?? null]),
      routes: routes.filter((it) => it.state === "active" && isWanted(it)).slice(0, MAX_ROWS)
        .map((it) => [it.destination, it.nextHop]),
      ...host.guests(),
      figures: near.map(packFigures),
      lagMs: host.ownLag(),
      heard: inquiry && host.formerNeighbors(inquiry.seeks, fresh),
      health,
    };
  }

  async #send(asker: Address | undefined, question?: Question): Promise<void> {
    const view = await this.read(question?.inquiry);
    if (question) {
      const { inquiry: { id, round }, at } = question;
      view.echo = { id, round, heldMs: Math.round(realTime.now - at), time: Date.now() };
    }
    this.host.broadcast({ type: "view", view }, { asker });
  }
}
