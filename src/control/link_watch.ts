// Turns a reading of the links every second into words and beeps for someone who walks with a
// laptop. The terminal and the page share it.
import { formatDuration } from "../base/units.ts";
import { isPoor, weakestFirst } from "./link_grade.ts";
import type { LinkReport } from "./measure_reports.ts";

/** Milliseconds between readings. */
export const WATCH_INTERVAL = 1_000;

export type Trend = "better" | "worse" | "steady";

export interface WatchedLink extends LinkReport {
  /** Absent until it has been watched for some seconds. */
  readonly trend?: Trend;
  readonly words: string;
}

export interface LinksView {
  readonly links: WatchedLink[];
  /** Where to stand, if there are two neighbours to stand between, or one that is sought. */
  readonly advice?: string;
  /** None while all is well, and then one for weak, two for about to be lost, and three for lost. */
  readonly beeps: number;
}

/** A trend compares the two halves of the latest readings. */
const READINGS = { least: 4, most: 10 } as const;
/** What counts as a change in that time, and as a difference between two links. dB, and a share. */
const CHANGE = { signal: 2, loss: 0.08, rate: 0.4 } as const;
const IMBALANCE = { signal: 4, loss: 0.1 } as const;
/** From where a weak link that is getting worse is about to be lost. */
const BRINK = { signal: -84, loss: 0.1 } as const;
/** Readings between the beeps for a link that stays lost. */
const REMINDER = 5;

interface Entry {
  link: LinkReport;
  heardAt: number;
  /** Since it was last lost. */
  readings: LinkReport[];
  lostReadings: number;
  isBack: boolean;
}

export const labelOf = ({ name, address }: LinkReport): string => name ?? address;

/** Whether a user means this neighbour by that name or address. */
export function isCalled(
  { name, address }: Pick<LinkReport, "name" | "address">,
  given: string,
): boolean {
  return [name?.toLowerCase(), address].includes(given.toLowerCase().replace(/\.mesh\.?$/, ""));
}

/** All of them if no name is given. */
export function calledAny<T extends LinkReport>(links: T[], names: readonly string[]): T[] {
  return links.filter((link) => names.length === 0 || names.some((it) => isCalled(link, it)));
}

/** Nothing is known of a lost link but that. */
export function asLost(link: LinkReport): LinkReport {
  const none = { signalDbm: undefined, rateKbps: undefined, roundTripMs: undefined };
  return { ...link, ...none, loss: 1, grade: "lost", reason: "no answer" };
}

function changeIn(
  readings: LinkReport[],
  figure: (link: LinkReport) => number | undefined,
): number {
  const values = readings.flatMap((it) => figure(it) ?? []);
  const half = values.length >> 1;
  const mean = (some: number[]) => some.reduce((a, b) => a + b) / some.length;
  return values.length < READINGS.least
    ? NaN
    : mean(values.slice(-half)) - mean(values.slice(0, half));
}

/** The signal moves first. A rate jumps about, so it counts only where there is no signal. */
function trendOf(readings: LinkReport[]): Trend | undefined {
  const signal = changeIn(readings, (it) => it.signalDbm) / CHANGE.signal;
  // Chance moves a large loss further than a small one.
  const noise = Math.max(CHANGE.loss, Math.min(...readings.map(({ loss = 1 }) => loss)) / 2);
  const loss = -changeIn(readings, (it) => it.loss) / noise;
  const rate = changeIn(readings, (it) => it.rateKbps && Math.log(it.rateKbps)) / CHANGE.rate;
  const changes = [signal, loss, isNaN(signal) ? rate : NaN].filter((it) => !isNaN(it));
  const change = changes.find((it) => Math.abs(it) >= 1);
  if (change === undefined) return changes.length > 0 ? "steady" : undefined;
  return change > 0 ? "better" : "worse";
}

function isSlipping(link: LinkReport, trend: Trend | undefined): boolean {
  const { grade, isTunnel, signalDbm = 0, loss = 0 } = link;
  if (isTunnel || !isPoor(grade)) return false;
  if (grade === "failing") return trend !== "better";
  return trend === "worse" && (signalDbm <= BRINK.signal || loss >= BRINK.loss);
}

function wordsFor({ link, isBack }: Entry, trend: Trend | undefined): string {
  const { grade, isTunnel, lastHeardMsAgo } = link;
  if (grade === "lost") {
    if (lastHeardMsAgo < 2 * WATCH_INTERVAL) return "lost: it is heard, but does not answer";
    const since = formatDuration(Math.round(lastHeardMsAgo / 1000) * 1000).replace(".0 ", " ");
    return `lost for ${since}${isTunnel ? "" : ": go back"}`;
  }
  if (isSlipping(link, trend)) return `about to lose it${trend === "worse" ? ": go back" : ""}`;
  const state = grade === "unknown" ? "measuring" : grade;
  if (isBack) return `back, ${state}`;
  const change = trend === "better" || trend === "worse" ? `, getting ${trend}` : "";
  const isAtLimit = grade === "weak" && trend !== "better" && !isTunnel;
  return state + change + (isAtLimit ? ": go no further" : "");
}

function relayAdvice(pair: LinkReport[]): string | undefined {
  const [weaker, stronger] = pair.toSorted(weakestFirst);
  const [near, far] = [stronger, weaker].map(labelOf);
  const both = pair.map(labelOf).join(" and ");
  if (stronger.grade === "lost") return `Neither ${pair.map(labelOf).join(" nor ")} is heard here.`;
  if (pair.some(({ grade }) => grade === "unknown")) return undefined;
  const isUneven = stronger.signalDbm! - weaker.signalDbm! >= IMBALANCE.signal ||
    weaker.loss! - stronger.loss! >= IMBALANCE.loss;
  if (isPoor(stronger.grade) && !isUneven) {
    return `Both links are weak here. Try higher or more open ground, or two relays between ${both}.`;
  }
  if (isPoor(weaker.grade)) return `To relay between ${both}, move towards ${far}.`;
  if (weaker.grade === "good" || !isUneven) return `A relay between ${both} can stand here.`;
  return `A relay can stand here, and would do better nearer to ${far} and further from ${near}.`;
}

function adviceOn(
  links: LinkReport[],
  radios: LinkReport[],
  names: readonly string[],
): string | undefined {
  const missing = names.filter((name) => !links.some((it) => isCalled(it, name)));
  if (missing.length > 0) return `Not heard from here yet: ${missing.join(", ")}.`;
  return radios.length === 2 ? relayAdvice(radios) : undefined;
}

export class LinkWatch {
  readonly #entries: Entry[] = [];

  /**
   * `now` is in milliseconds. A neighbour keeps its row, also when the router has forgotten it. With
   * any `names`, the advice and the beeps are for those neighbours alone.
   */
  next(reading: readonly LinkReport[], now: number, names: readonly string[] = []): LinksView {
    const seen = new Set(reading.map((link) => this.#note(link, now)));
    for (const entry of this.#entries.filter((it) => !seen.has(it))) {
      this.#note(asLost({ ...entry.link, lastHeardMsAgo: Math.round(now - entry.heardAt) }), now);
    }
    const entries = this.#entries;
    const links = entries.map((entry) => {
      const trend = trendOf(entry.readings);
      return { ...entry.link, trend, words: wordsFor(entry, trend) };
    });
    // A neighbour on two interfaces is as near as its better link.
    const near = calledAny(links, names).filter(({ isTunnel }) => !isTunnel);
    const radios = [...Map.groupBy(near, labelOf).values()].map((it) =>
      it.sort(weakestFirst).at(-1)!
    );
    // Among many neighbours, a walker needs only one.
    const heeded = radios.toSorted(weakestFirst).at(
      names.length > 0 || radios.length <= 2 ? 0 : -1,
    );
    return {
      links,
      advice: adviceOn(links, radios, names),
      beeps: heeded ? beepsFor(heeded, entries[links.indexOf(heeded)]) : 0,
    };
  }

  #note(link: LinkReport, now: number): Entry {
    const entry = this.#entryFor(link);
    const isLost = link.grade === "lost";
    entry.link = { ...link, name: link.name ?? entry.link.name };
    entry.heardAt = now - link.lastHeardMsAgo;
    entry.readings = isLost ? [] : [...entry.readings, link].slice(-READINGS.most);
    entry.isBack = (entry.isBack || entry.lostReadings > 0) &&
      entry.readings.length < READINGS.least;
    entry.lostReadings = isLost ? entry.lostReadings + 1 : 0;
    return entry;
  }

  /** A neighbour may come back under another address, and be named only later. */
  #entryFor(link: LinkReport): Entry {
    const entries = this.#entries;
    const [entry, ...same] = entries.filter(({ link: { address, interface: device } }) =>
      device === link.interface && address === link.address
    ).concat(
      entries.filter(({ link: it }) =>
        it.grade === "lost" && link.grade !== "lost" && it.address !== link.address &&
        it.name !== undefined && it.name === link.name && it.interface === link.interface
      ),
    );
    for (const it of same) entries.splice(entries.indexOf(it), 1);
    if (entry) return entry;
    return entries[
      entries.push({ link, heardAt: 0, readings: [], lostReadings: 0, isBack: false }) - 1
    ];
  }
}

function beepsFor(link: WatchedLink, { lostReadings }: Entry): number {
  if (link.grade === "lost") return lostReadings % REMINDER === 1 ? 3 : 0;
  if (isSlipping(link, link.trend)) return 2;
  return isPoor(link.grade) ? 1 : 0;
}
