// The networks that this node has been in. A network is a name together with a key, or with none, and
// it stays the same network while its key is changed. docs/chat.md says what belongs to one.
import { join } from "node:path";
import { z } from "zod";
import { Failure } from "../base/failure.ts";
import { derive } from "../security/builtin.ts";
import { hex, nodeName } from "./fields.ts";
import { shortHash } from "./keys.ts";
import { ListFile } from "./list_file.ts";

/** In place of a network's id, for what release 0.1.0 stored. */
export const UNASSIGNED = "";
/** What the user calls that. */
export const EARLIER = "earlier";
/** For what is written before any network has been joined. The first one takes it. */
export const NOT_YET_JOINED = "000000000000";

const stored = z.array(z.object({
  id: hex(6),
  name: z.string(),
  /** A tag for each key that it was last joined with. None if it is open. */
  keys: z.array(hex(16)),
  /** Those that it has given up. Whoever still uses one is another network. */
  retired: z.array(hex(16)),
  lastJoined: z.string(),
  /** What this node was called there. */
  nodeName: nodeName.optional(),
}));

const FORMAT = {
  version: 1,
  field: "networks",
  schema: stored,
  ifDamaged: "a room may need `fieldhop networks --adopt`",
};

export type Network = z.output<typeof stored>[number];

const tagOf = (secret: Uint8Array) => derive(secret, "network tag", undefined, 16).toHex();

export class Networks {
  current!: Network;

  private constructor(
    readonly file: ListFile<Network>,
    readonly all: Network[],
    private readonly log: (text: string) => void,
  ) {}

  /** Finds the network with this name and one of these keys, or else begins a new one. */
  static async join(
    stateDir: string,
    name: string,
    secrets: Uint8Array[],
    log: (text: string) => void,
    nodeName?: string,
  ): Promise<Networks> {
    const file = new ListFile(join(stateDir, "networks.json"), FORMAT, log);
    const networks = new Networks(file, await file.load(), log);
    const keys = secrets.map(tagOf);
    networks.current = networks.#find(name, keys) ?? networks.#begin(name, keys);
    Object.assign(networks.current, { lastJoined: new Date().toISOString(), nodeName });
    // The latest comes last, whatever the clock says.
    networks.all.push(...networks.all.splice(networks.all.indexOf(networks.current), 1));
    await networks.#takeKeys(keys);
    return networks;
  }

  /** The one that the router was last in. */
  static async last(stateDir: string, log: (text: string) => void): Promise<Network | undefined> {
    const file = new ListFile(join(stateDir, "networks.json"), FORMAT, log);
    const all = await file.load();
    if (file.failure) throw file.failure;
    return all.at(-1);
  }

  /** Refuses another network's key, since its members would get this one's room. */
  async changeKeys(secrets: Uint8Array[]): Promise<void> {
    const keys = secrets.map(tagOf);
    if (keys.some((key) => this.#isForeign(key))) {
      throw new Failure(
        "That key belongs to another network that this node has been in",
        "Choose a new one. To go to that network, start the router again with its key.",
      );
    }
    await this.#takeKeys(keys);
  }

  /** Another network turns out to be this one. */
  async merge(id: string): Promise<void> {
    const index = this.all.findIndex((it) => it.id === id);
    if (index < 0) return;
    const [{ keys, retired }] = this.all.splice(index, 1);
    this.current.retired.push(...keys, ...retired);
    await this.#takeKeys(this.current.keys);
  }

  #find(name: string, keys: string[]): Network | undefined {
    const named = this.all.filter((it) => it.name === name);
    if (keys.length === 0) return named.find((it) => it.keys.length === 0);
    return keys.flatMap((key) => named.filter((it) => it.keys.includes(key)))[0];
  }

  /** The id follows from the name and the key, so that a room outlives the loss of this file. */
  #begin(name: string, keys: string[]): Network {
    const { all } = this;
    const idFor = (draw: number) =>
      shortHash(`fieldhop 1 network ${keys[0] ?? "open"} ${draw} ${name}`, 6);
    let draw = 0;
    while (all.some(({ id }) => id === idFor(draw))) draw++;

    const akin = all.findLast((it) =>
      keys.length > 0 && it.keys.length > 0 &&
      (it.name === name || it.keys.some((key) => keys.includes(key)))
    );
    if (all.some(({ retired }) => retired.includes(keys[0]))) {
      this.log("warning: this key has been replaced by another, so it gets a room of its own");
    } else if (akin) {
      this.log(
        "This name and key are new here, so the room starts empty. If it is the same network as " +
          `before, run: fieldhop networks --adopt ${akin.id}`,
      );
    }
    all.push({ id: idFor(draw), name, keys, retired: [], lastJoined: "" });
    return all.at(-1)!;
  }

  #isForeign(key: string): boolean {
    return !this.current.keys.includes(key) && this.all.some(({ keys }) => keys.includes(key));
  }

  async #takeKeys(given: string[]): Promise<void> {
    const { current } = this;
    const keys = given.filter((key) => !this.#isForeign(key));
    current.retired = [...new Set([...current.retired, ...current.keys]).difference(new Set(keys))];
    current.keys = keys;
    await this.file.save(() => this.all);
  }
}
