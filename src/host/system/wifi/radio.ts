// What a radio can do: its modes, which of them at once, and its channels.
import { attribute, words } from "../rtnetlink.ts";
import type { WifiDevice } from "./devices.ts";
import { ask, ATTR, fieldsOf, members, nested, typeName, u32 } from "./nl80211.ts";

export interface Channel {
  readonly number: number;
  readonly frequency: number;
  /** Whether the regulatory flags let a station be the first to transmit on it. */
  readonly isAllowed: boolean;
}

export interface Radio {
  readonly modes: string[];
  readonly channels: Channel[];
  readonly combinations: Combination[];
}

/** Interfaces that may be up at once: at most `total`, and at most `most` of each group of types. */
export interface Combination {
  readonly limits: { readonly types: string[]; readonly most: number }[];
  readonly total: number;
}

const BAND_FREQS = 1;
const FREQUENCY = { freq: 1, disabled: 2, noIr: 3, noIbss: 4, radar: 5 } as const;
const FORBIDDING = [FREQUENCY.disabled, FREQUENCY.noIr, FREQUENCY.noIbss, FREQUENCY.radar];
const COMBINATION = { limits: 1, maxnum: 2 } as const;
const LIMIT = { max: 1, types: 2 } as const;

/** A set of types is a flag for each. */
function typesIn(flags: Uint8Array | undefined): string[] {
  return [...nested(flags).keys()].map(typeName);
}

/** 802.11, annex E. */
export function channelNumber(frequency: number): number {
  if (frequency === 2484) return 14;
  if (frequency > 5950) return (frequency - 5950) / 5;
  return (frequency - (frequency < 2484 ? 2407 : frequency < 5000 ? 4000 : 5000)) / 5;
}

function parseChannel(fields: Map<number, Uint8Array>): Channel {
  const frequency = u32(fields.get(FREQUENCY.freq)) ?? 0;
  const isAllowed = !FORBIDDING.some((flag) => fields.has(flag));
  return { number: channelNumber(frequency), frequency, isAllowed };
}

function parseCombination(fields: Map<number, Uint8Array>): Combination {
  return {
    limits: members(fields.get(COMBINATION.limits)).map((limit) => ({
      types: typesIn(limit.get(LIMIT.types)),
      most: u32(limit.get(LIMIT.max)) ?? 0,
    })),
    total: u32(fields.get(COMBINATION.maxnum)) ?? 0,
  };
}

/** The kernel splits a radio's description over many replies, with as little as a channel in each. */
export function parseRadio(replies: Uint8Array[]): Radio {
  const parts = replies.map(fieldsOf);
  return {
    modes: parts.flatMap((it) => typesIn(it.get(ATTR.supportedIftypes))),
    channels: parts.flatMap((it) => members(it.get(ATTR.wiphyBands)))
      .flatMap((band) => members(band.get(BAND_FREQS))).map(parseChannel)
      // Channel numbers begin again in the 6 GHz band, and below 1 GHz.
      .filter(({ frequency }) => frequency > 2400 && frequency < 5900),
    combinations: parts.flatMap((it) => members(it.get(ATTR.interfaceCombinations)))
      .map(parseCombination),
  };
}

export async function radioOf({ phy }: Pick<WifiDevice, "phy">): Promise<Radio> {
  const wiphy = attribute(ATTR.wiphy, words(Number(phy.replace("phy#", ""))));
  return parseRadio(await ask("get_wiphy", wiphy, attribute(ATTR.splitWiphyDump)));
}
