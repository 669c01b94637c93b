// Links that are given by hand, or follow from where stations stand, and may change at any time.
import { GOOD_LINK, linkAtDistance, type Medium, type RadioLink } from "./radio_link.ts";
import { signalAtDistance, signalOf } from "./signal.ts";

/** Two stations that hear each other. What the third item leaves out is as on `GOOD_LINK`. */
export type GivenLink = readonly [number, number, Partial<RadioLink>?];
/** In metres, by station number. */
export type Places = Readonly<Record<number, readonly [x: number, y: number]>>;

const DEFAULT_RANGE = 100;

/** The links between stations in these places, with rates by distance. */
export function linksAmong(places: Places, range = DEFAULT_RANGE): GivenLink[] {
  const stations = Object.keys(places).map(Number);
  return stations.flatMap((a) =>
    stations.filter((b) => b > a).flatMap((b): GivenLink[] => {
      const distance = Math.hypot(places[a][0] - places[b][0], places[a][1] - places[b][1]);
      const link = linkAtDistance(distance, range);
      return link ? [[a, b, { ...link, signal: signalAtDistance(distance, range) }]] : [];
    })
  );
}

export class LinkTable implements Medium {
  /** By sender, and then by receiver. */
  readonly #links = new Map<number, Map<number, RadioLink>>();

  /** Replaces every link. */
  connect(links: readonly GivenLink[]): void {
    this.#links.clear();
    for (const [a, b, link] of links) this.link(a, b, link);
  }

  link(a: number, b: number, link: Partial<RadioLink> = {}): void {
    this.setOneWay(a, b, link);
    this.setOneWay(b, a, link);
  }

  cut(a: number, b: number): void {
    this.setOneWay(a, b, undefined);
    this.setOneWay(b, a, undefined);
  }

  /** Sets how `to` hears `from`, or with undefined that it does not. */
  setOneWay(from: number, to: number, link: Partial<RadioLink> | undefined): void {
    const links = this.#links.get(from) ?? new Map<number, RadioLink>();
    this.#links.set(from, links);
    if (link) links.set(to, { ...GOOD_LINK, ...link });
    else links.delete(to);
  }

  hearersOf(station: number): readonly number[] {
    return [...this.#links.get(station)?.keys() ?? []];
  }

  linkBetween(from: number, to: number): RadioLink | undefined {
    return this.#links.get(from)?.get(to);
  }

  signalBetween(from: number, to: number): number | undefined {
    const link = this.linkBetween(from, to);
    return link && signalOf(link);
  }
}
