// The mesh as an inquiry found it: its nodes, its links, the paths over them and what holds it together.
import { gradeLink, type LinkFigures, weakestFirst } from "../../control/link_grade.ts";
import type { LinkReport, MeshReport, NodeName, NodeReport } from "../../control/reach_reports.ts";
import { fingerprintOf } from "../keys.ts";
import { bare } from "../own_view.ts";
import type { Finished } from "../survey.ts";
import { type Heard, neighborsIn, ownersAmong } from "../views.ts";

/** A link that has not been measured counts as one that loses this share. */
const ASSUMED_LOSS = 0.05;

const nameOf = ({ name, fingerprint }: NodeName): NodeName => ({ name, fingerprint });

export class MeshGraph {
  /** The asker first. */
  readonly nodes: NodeReport[];
  readonly #names = new Map<string, NodeName>();
  readonly #owners: Map<string, string>;
  /** By the fingerprints of the one that hears, and of the one that it hears. */
  readonly #hears = new Map<string, Map<string, Heard[]>>();
  readonly #routes = new Map<string, [destination: string, nextHop: string][]>();
  readonly #adjacent = new Map<string, LinkReport[]>();

  /** `nodeAt` may know whose a link address is, where that node has not answered. */
  constructor(answers: Finished[], nodeAt: (address: string) => NodeName | undefined) {
    this.#owners = ownersAmong(answers);
    this.nodes = answers.map(({ view: { name, key, addresses, health }, hops, clock }) => ({
      name,
      fingerprint: fingerprintOf(key),
      addresses,
      hops,
      ...health,
      clockOffsetMs: hops === 0 ? 0 : clock?.offsetMs,
      clockErrorMs: hops === 0 ? 0 : clock?.errorMs,
    }));
    for (const node of this.nodes) this.#names.set(node.fingerprint, nameOf(node));
    for (const [index, { view }] of answers.entries()) {
      const neighbors = neighborsIn(view);
      for (const { address } of neighbors.filter((it) => !this.#owners.has(it.address))) {
        // One that has never been met goes by its address.
        const node = nodeAt(address) ?? { name: address, fingerprint: address };
        this.#owners.set(address, node.fingerprint);
        if (!this.#names.has(node.fingerprint)) this.#names.set(node.fingerprint, nameOf(node));
      }
      const { fingerprint } = this.nodes[index];
      this.#hears.set(fingerprint, Map.groupBy(neighbors, (it) => this.#owners.get(it.address)!));
      this.#routes.set(fingerprint, view.routes);
    }
    for (const id of this.#names.keys()) {
      const others = [...this.#names.keys()].filter((other) =>
        other !== id && (this.#hears.get(id)?.has(other) || this.#hears.get(other)?.has(id))
      );
      this.#adjacent.set(id, others.map((other) => this.#link(id, other)));
    }
  }

  /** Each once, from the end that is nearer to the asker, and the weakest first. */
  get links(): LinkReport[] {
    const order = new Map([...this.#names.keys()].map((id, index) => [id, index]));
    return [...this.#adjacent.values()].flat()
      .filter(({ from, to }) => order.get(from.fingerprint)! < order.get(to.fingerprint)!)
      .sort(weakestFirst);
  }

  /** Those that would cut off the most come first. */
  get splits(): MeshReport["splits"] {
    const whole = this.#reachedFrom(this.nodes[0].fingerprint);
    return this.nodes.flatMap((node) => {
      const rest = this.nodes.filter((it) => it !== node && whole.has(it.fingerprint));
      const parts = rest.slice(0, node === this.nodes[0] ? undefined : 1)
        .map((it) => this.#reachedFrom(it.fingerprint, node.fingerprint));
      // The part that counts as the mesh is the asker's, or without the asker, the largest.
      const [kept] = parts.sort((a, b) => b.size - a.size);
      const cutsOff = rest.filter((it) => !kept.has(it.fingerprint)).map(({ name }) => name);
      return cutsOff.length > 0 ? { ...nameOf(node), cutsOff } : [];
    }).sort((a, b) => b.cutsOff.length - a.cutsOff.length);
  }

  node(fingerprint: string): NodeReport | undefined {
    return this.nodes.find((it) => it.fingerprint === fingerprint);
  }

  linksOf(fingerprint: string): LinkReport[] {
    return this.#adjacent.get(fingerprint)?.toSorted(weakestFirst) ?? [];
  }

  /** By each router's next hop for that address. Undefined if one of them has not named any. */
  routeTo(fingerprint: string, address: string): LinkReport[] | undefined {
    const path: LinkReport[] = [];
    for (let at = this.nodes[0].fingerprint; at !== fingerprint;) {
      const nextHop = this.#routes.get(at)?.find(([it]) => bare(it) === address)?.[1];
      const next = nextHop && this.#owners.get(nextHop);
      if (!next || path.length > this.nodes.length) return undefined;
      path.push(this.#link(at, next, nextHop));
      at = next;
    }
    return path;
  }

  /** The path that needs the fewest transmissions. */
  bestPathTo(fingerprint: string): LinkReport[] | undefined {
    const best = new Map([[this.nodes[0].fingerprint, { cost: 0, path: [] as LinkReport[] }]]);
    const waiting = new Set(best.keys());
    for (const at of waiting) {
      waiting.delete(at);
      for (const link of this.#workingLinksOf(at)) {
        const cost = best.get(at)!.cost + (1 - (link.loss ?? ASSUMED_LOSS)) ** -2;
        if (cost >= (best.get(link.to.fingerprint)?.cost ?? Infinity)) continue;
        best.set(link.to.fingerprint, { cost, path: [...best.get(at)!.path, link] });
        waiting.add(link.to.fingerprint);
      }
    }
    return best.get(fingerprint)?.path;
  }

  #workingLinksOf(fingerprint: string): LinkReport[] {
    return this.#adjacent.get(fingerprint)!.filter(({ grade }) => grade !== "lost");
  }

  #reachedFrom(start: string, without?: string): Set<string> {
    const reached = new Set([start]);
    for (const at of reached) {
      for (const { to } of this.#workingLinksOf(at)) {
        if (to.fingerprint !== without) reached.add(to.fingerprint);
      }
    }
    return reached;
  }

  /** Two nodes may share a cable and a radio. It is the one to `address`, or else the best. */
  #link(from: string, to: string, address?: string): LinkReport {
    const [there, back] = [[from, to], [to, from]].map(([a, b]) =>
      this.#hears.get(a)?.get(b)?.toSorted(weakestFirst) ?? []
    );
    const ends = [there.find((it) => it.address === address) ?? there.at(-1), back.at(-1)];
    const worse = (field: keyof LinkFigures | "roundTripMs", pick: typeof Math.min) => {
      const known = ends.flatMap((it) => it?.[field] ?? []);
      return known.length > 0 ? pick(...known) : undefined;
    };
    const figures = {
      rateKbps: worse("rateKbps", Math.min),
      signalDbm: worse("signalDbm", Math.min),
      loss: worse("loss", Math.max),
      roundTripMs: worse("roundTripMs", Math.max),
    };
    const names = { from: this.#names.get(from)!, to: this.#names.get(to)! };
    return { ...names, ...figures, ...gradeLink(figures) };
  }
}
