// A radio's search for the best rate to one receiver, in the manner of Linux's Minstrel. It starts
// at the lowest, samples another now and then, and keeps to the one that has lately carried most.
import type { Random } from "../base/random.ts";
import { LOWEST_RATE, type RadioLink } from "./radio_link.ts";

/** 802.11g's, in Mbit/s. A step is a place in this list. */
const RATES = [LOWEST_RATE, 9, 12, 18, 24, 36, 48, 54];
const SAMPLED_SHARE = 0.1;
/** More is sampled in the first transmissions, while little is known. */
const AT_FIRST = { transmissions: 50, share: 0.4 };
/** Milliseconds between choices, and how much each interval's tries count against earlier ones. */
const INTERVAL = 100;
const WEIGHT = 0.25;

/** A link that is slower or faster than all of `RATES` has them in proportion. */
export function rateAt(step: number, link: RadioLink | undefined): number {
  const own = link?.rate ?? LOWEST_RATE;
  return RATES[step] * (own / Math.max(LOWEST_RATE, Math.min(RATES.at(-1)!, own)));
}

/** Beyond the link's own losses. One step above its rate loses half, and two nearly all. */
export function lossAt(step: number, link: RadioLink | undefined): number {
  const held = Math.max(0, RATES.findLastIndex((rate) => rate <= (link?.rate ?? 0)));
  return 1 - 0.5 ** Math.max(0, step - held) ** 2;
}

export class RateControl {
  readonly #steps = RATES.map(() => ({ tries: 0, successes: 0, delivery: NaN }));
  #transmissions = 0;
  #best = 0;
  /** Mbit/s that the best step delivers. */
  #carried = 0;
  #chosenAt = -Infinity;

  constructor(private readonly random: Random) {}

  /** Another step to try, for a share of new frames. */
  sample(): number | undefined {
    const { random } = this;
    const share = this.#transmissions++ < AT_FIRST.transmissions ? AT_FIRST.share : SAMPLED_SHARE;
    if (!random.chance(share)) return undefined;
    const step = (this.#best + 1 + random.below(RATES.length - 1)) % RATES.length;
    // A rate that could not win even without loss only wastes air, so most of its turns are skipped.
    return RATES[step] > this.#carried || random.chance(SAMPLED_SHARE) ? step : undefined;
  }

  /** It falls back as transmissions in a row go unanswered. */
  stepAfter(misses: number): number {
    return Math.max(0, this.#best - Math.floor(misses / 2));
  }

  note(step: number, tries: number, successes: number, now: number): void {
    this.#steps[step].tries += tries;
    this.#steps[step].successes += successes;
    if (now - this.#chosenAt < INTERVAL) return;
    this.#chosenAt = now;
    for (const it of this.#steps) {
      if (it.tries === 0) continue;
      const share = it.successes / it.tries;
      it.delivery = isNaN(it.delivery) ? share : it.delivery + WEIGHT * (share - it.delivery);
      it.tries = it.successes = 0;
    }
    const carried = this.#steps.map(({ delivery }, step) => RATES[step] * (delivery || 0));
    this.#carried = Math.max(...carried);
    this.#best = carried.indexOf(this.#carried);
  }
}
