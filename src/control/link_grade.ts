// What a link's figures come to, in words. The terminal, `doctor` and the page share this.

/** A figure that is not known is absent. */
export interface LinkFigures {
  readonly signalDbm?: number;
  readonly rateKbps?: number;
  /** From 0 to 1. */
  readonly loss?: number;
}

/** The milliseconds that a router takes to measure its links. */
export const MEASURING_TIME = 3_250;

/** Worst first. Nothing speaks against an unknown link, and nothing for it. */
export const GRADES = ["lost", "failing", "weak", "unknown", "fair", "good"] as const;
export type Grade = typeof GRADES[number];

export interface Judgement {
  readonly grade: Grade;
  /** Such as "36% loss", to follow the grade. */
  readonly reason: string;
}

type Limits = readonly [failing: number, weak: number, fair: number];

/** A radio has already tried each frame several times, so a little loss is much. */
const LOSS: Limits = [0.45, 0.1, 0.03];
/** Radios lose their slowest rate at about -90 dBm, and a body in the way takes several dB. */
const SIGNAL: Limits = [-86, -80, -72];

export function formatLoss(loss: number | undefined): string {
  return loss === undefined ? "not measured" : `${Math.round(100 * loss)}%`;
}

export function formatSignal(signalDbm: number | undefined): string {
  return signalDbm === undefined ? "unknown" : `${Math.round(signalDbm)} dBm`;
}

export function formatLinkRate(kbps: number | undefined): string {
  if (kbps === undefined) return "unknown";
  if (kbps < 999.5) return `${Math.round(kbps)} kbit/s`;
  return `${Number((kbps / 1000).toFixed(kbps < 100_000 ? 1 : 0))} Mbit/s`;
}

function gradeBy(isPast: (limit: number) => boolean, limits: Limits): Grade {
  return (["failing", "weak", "fair"] as const).find((_, at) => isPast(limits[at])) ?? "good";
}

/**
 * The worse of what loss and signal say. A strong signal alone proves nothing, as the link may be
 * jammed or work one way only. The rate is not judged: an idle radio reports any, and a slow link can
 * be sound.
 */
export function gradeLink({ signalDbm, loss }: LinkFigures): Judgement {
  if (loss === 1) return { grade: "lost", reason: "no answer" };
  const byLoss: Judgement = loss === undefined
    ? { grade: "unknown", reason: "loss not measured" }
    : {
      grade: gradeBy((limit) => loss >= limit, LOSS),
      reason: loss === 0 ? "no loss" : `${formatLoss(loss)} loss`,
    };
  if (signalDbm === undefined) return byLoss;
  const grade = gradeBy((limit) => signalDbm <= limit, SIGNAL);
  return GRADES.indexOf(grade) < GRADES.indexOf(byLoss.grade)
    ? { grade, reason: `signal ${formatSignal(signalDbm)}` }
    : byLoss;
}

/** Whether somebody should do something about it. */
export function isPoor(grade: Grade): boolean {
  return GRADES.indexOf(grade) < GRADES.indexOf("unknown");
}

/** For sorting, the weakest link first. */
export function weakestFirst(a: LinkFigures, b: LinkFigures): number {
  const rank = (it: LinkFigures) => GRADES.indexOf(gradeLink(it).grade);
  return rank(a) - rank(b) || (b.loss ?? 0) - (a.loss ?? 0) ||
    (a.signalDbm ?? 0) - (b.signalDbm ?? 0) || (a.rateKbps ?? 1e9) - (b.rateKbps ?? 1e9);
}
