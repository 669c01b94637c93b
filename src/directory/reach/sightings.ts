// When each node was last heard, beside whom, and over how good a link. Nothing here asks anybody.
// Times are on the clock that counts from the boot, so that setting the time of day changes no age.
import { join } from "node:path";
import { z } from "zod";
import type { Cancellable, Environment } from "../../base/environment.ts";
import { type LinkFigures, weakestFirst } from "../../control/link_grade.ts";
import type { NodeName } from "../../control/reach_reports.ts";
import { fingerprint, nodeName } from "../fields.ts";
import { ListFile } from "../list_file.ts";

const CAPACITY = 2048;
const MAX_ADDRESSES = 8;
/** So many slow ends of links are taken to lie on one path, at the most. */
const SLOW_ENDS = 6;

// Milliseconds.
/** News is saved soon, and a mere later time seldom. */
const SAVE_DELAY = { news: 1_000, time: 20_000 } as const;
/** Of neighbours that heard a node within this time, the one with the best link counts. */
const SAME_TIME = 3_000;
/** A figure stands in for one that is missing from a later hearing, for this long. */
const FIGURE_MEMORY = 300_000;

const hearing = z.object({
  time: z.number(),
  link: z.object({
    signalDbm: z.number().optional(),
    rateKbps: z.number().optional(),
    loss: z.number().optional(),
  }),
});

const sighting = z.object({
  /** A fingerprint, or the link address of a neighbour whose key is not known. */
  id: z.string(),
  /** Its addresses on links. */
  at: z.array(z.string()),
  /** When this node last had word from it, over any number of hops. */
  heard: z.number().optional(),
  hasLeft: z.boolean().optional(),
  /** The round trip of its slowest link, if that is slow. */
  lagMs: z.number().optional(),
  /** This node's own last hearing of it, and the last that is known of any node's. */
  direct: hearing.optional(),
  beside: hearing.extend({ name: nodeName, fingerprint, isLast: z.boolean() }).optional(),
});

const stored = z.array(sighting.extend({
  network: z.string(),
  /** The boot that its times count from, and when that was by the time of day. */
  boot: z.string(),
  bootedAt: z.number(),
}));

const FORMAT = {
  version: 1,
  field: "sightings",
  schema: stored,
  ifDamaged: "it is not known where absent nodes were last heard",
};

export type Sighting = z.output<typeof sighting>;
export type Hearing = z.output<typeof hearing>;
type Stored = z.output<typeof stored>[number];

export interface SightingsHost {
  /** Its `now` counts from the boot. */
  readonly env: Environment;
  readonly boot: string;
  readonly network: string;
  warn(text: string): void;
}

export function lastHeardOf({ heard, beside }: Sighting): number {
  return Math.max(heard ?? -Infinity, beside?.time ?? -Infinity);
}

export class Sightings {
  readonly #all = new Map<string, Sighting>();
  /** By link address. */
  readonly #owners = new Map<string, Sighting>();
  #elsewhere: Stored[] = [];
  #saving: { timer: Cancellable; due: number } | undefined;

  private constructor(
    private readonly file: ListFile<Stored>,
    private readonly host: SightingsHost,
  ) {}

  static async load(stateDir: string, host: SightingsHost): Promise<Sightings> {
    const file = new ListFile(join(stateDir, "sightings.json"), FORMAT, host.warn);
    const sightings = new Sightings(file, host);
    for (const it of await file.load()) sightings.#restore(it);
    return sightings;
  }

  get all(): Sighting[] {
    return [...this.#all.values()];
  }

  /** How much longer than usual an answer from the far side of the mesh may take. */
  get lag(): number {
    return this.all.flatMap(({ lagMs }) => lagMs ?? []).sort((a, b) => b - a).slice(0, SLOW_ENDS)
      .reduce((sum, it) => sum + it, 0);
  }

  get(id: string): Sighting | undefined {
    return this.#all.get(id);
  }

  /** The fingerprint of the node that last had this link address. */
  ownerOf(address: string): string | undefined {
    const id = this.#owners.get(address)?.id;
    return id === address ? undefined : id;
  }

  /** Word from the node itself. `at` has any of its link addresses that this shows. */
  heard(id: string, at: string[] = [], said?: { lagMs?: number }): void {
    const node = this.#entry(id);
    const isNews = node.heard === undefined || node.hasLeft === true;
    Object.assign(node, { heard: this.host.env.now, hasLeft: undefined });
    if (said) node.lagMs = said.lagMs;
    for (const address of at.slice(0, MAX_ADDRESSES)) this.#own(node, address);
    this.#changed(isNews);
  }

  /** It does not answer, so nobody need wait for its slow links. */
  away(id: string, hasLeft = false): void {
    const node = this.#all.get(id);
    if (!node || !(hasLeft || node.lagMs)) return;
    node.lagMs = undefined;
    if (hasLeft) Object.assign(node, { hasLeft, heard: this.host.env.now });
    this.#changed(true);
  }

  /** This node has heard that link address. */
  heardDirectly(self: NodeName, address: string, hearing: Hearing): void {
    const node = this.#owners.get(address) ?? this.#entry(address);
    if (hearing.time < (node.direct?.time ?? -Infinity)) return;
    if (node.at.length === 0) this.#own(node, address);
    const isNews = !node.direct;
    node.direct = following(node.direct, hearing);
    this.wasBeside(node.id, self, node.direct);
    this.#changed(isNews);
  }

  /**
   * With `isLast`, that node has said so after losing it. This goes before what was seen at the time,
   * which may be of one that walked off with it.
   */
  wasBeside(id: string, { name, fingerprint }: NodeName, hearing: Hearing, isLast = false): void {
    if (id === fingerprint) return;
    const node = this.#entry(id);
    const { beside: known } = node;
    const isSame = known?.fingerprint === fingerprint;
    const lead = hearing.time - (known?.time ?? -Infinity);
    const isBetter = isSame ||
      (known?.isLast === isLast ? weakestFirst(known.link, hearing.link) < 0 : isLast);
    if (lead < (isBetter ? -SAME_TIME : SAME_TIME)) return;
    node.beside = { name, fingerprint, isLast, ...following(isSame ? known : undefined, hearing) };
    if (node.hasLeft && hearing.time > node.heard! + SAME_TIME) node.hasLeft = undefined;
    this.#changed(!isSame);
  }

  forget(id: string): void {
    for (const address of this.#all.get(id)?.at ?? []) this.#owners.delete(address);
    if (this.#all.delete(id)) this.#changed(true);
  }

  close(): Promise<void> {
    return this.#saving ? this.#save() : this.file.settled();
  }

  #restore(saved: Stored): void {
    const { env, boot, network } = this.host;
    if (saved.network !== network) return void this.#elsewhere.push(saved);
    const node = sighting.parse(saved);
    // What is from an earlier boot was before this one, whatever the clock says.
    const shift = saved.boot === boot
      ? 0
      : Math.min(saved.bootedAt - (env.timeOfDay - env.now), -lastHeardOf(node));
    if (node.heard !== undefined) node.heard += shift;
    for (const it of [node.direct, node.beside]) if (it) it.time += shift;
    this.#all.set(node.id, node);
    for (const address of node.at) this.#owners.set(address, node);
  }

  #entry(id: string): Sighting {
    const known = this.#all.get(id);
    if (known) return known;
    if (this.#all.size >= CAPACITY) {
      this.forget(this.all.reduce((a, b) => lastHeardOf(b) < lastHeardOf(a) ? b : a).id);
    }
    const node = { id, at: [] };
    this.#all.set(id, node);
    return node;
  }

  #own(node: Sighting, address: string): void {
    const before = this.#owners.get(address);
    if (before === node) return;
    if (before?.id === address) {
      // What was heard from that address turns out to be of this node.
      this.forget(address);
      const { direct, beside } = before;
      if (direct && direct.time > (node.direct?.time ?? -Infinity)) node.direct = direct;
      if (beside) this.wasBeside(node.id, beside, beside);
    } else if (before) before.at = before.at.filter((it) => it !== address);
    this.#owners.set(address, node);
    if (node.at.push(address) > MAX_ADDRESSES) this.#owners.delete(node.at.shift()!);
    this.#changed(true);
  }

  #changed(isNews: boolean): void {
    const { env } = this.host;
    const delay = isNews ? SAVE_DELAY.news : SAVE_DELAY.time;
    if (this.#saving && this.#saving.due <= env.now + delay) return;
    this.#saving?.timer.cancel();
    this.#saving = { due: env.now + delay, timer: env.after(delay, () => this.#save()) };
  }

  #save(): Promise<void> {
    const { env, boot, network } = this.host;
    this.#saving?.timer.cancel();
    this.#saving = undefined;
    return this.file.save(() => {
      const bootedAt = Math.round(env.timeOfDay - env.now);
      return [...this.all.map((it) => ({ ...it, network, boot, bootedAt })), ...this.#elsewhere];
    });
  }
}

function following(earlier: Hearing | undefined, { time, link }: Hearing): Hearing {
  const kept: LinkFigures = earlier && time - earlier.time < FIGURE_MEMORY ? earlier.link : {};
  return {
    time: Math.max(time, earlier?.time ?? time),
    link: {
      signalDbm: link.signalDbm ?? kept.signalDbm,
      rateKbps: link.rateKbps ?? kept.rateKbps,
      // Total loss is the silence that followed, and not the link as it was.
      loss: link.loss === 1 ? kept.loss : link.loss ?? kept.loss,
    },
  };
}
