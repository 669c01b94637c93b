// What an extension is. The rest of Fieldhop goes through the list, and knows none by name.
import type { AnycastAddresses, RouterHooks } from "../aodv/hooks.ts";
import type { RouteKey } from "../aodv/messages.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import type { Parts, Uses } from "../aodv/parts.ts";
import type { Asker, Table } from "../base/command.ts";
import type * as values from "../base/values.ts";
import type { ForwardingHooks, PacketPlane } from "../forwarding/hooks.ts";
import type { Address } from "../ip/address.ts";
import type { Port } from "../ip/port.ts";
import type { Simulated } from "./simulated.ts";
import type { Terminal } from "./terminal.ts";

export interface Extension {
  start(context: Context): Running;
  /** Its RFC 5444 message types, by name. */
  readonly messages?: Readonly<Record<string, number>>;
  readonly anycast?: AnycastAddresses & { format(address: Address): string };
  readonly settings?: ExtensionSettings;
  /** Its rows in the table of control commands. */
  commands?(values: Values): Table;
  /** Its part on the main thread. It gives handlers that answer in place of the routing thread's. */
  startOnMain?(context: MainContext): Promise<object>;
  readonly terminal?: Terminal;
  readonly simulation?: Simulated;
}

/** Schemas are built from these on request, so that the routing thread need not load zod. */
export type Values = typeof values;

export interface ExtensionSettings<Parameters = object, Top = object> {
  /** Of the keys that it adds under [aodv]. */
  readonly defaults: Parameters;
  parameters(values: Values): values.Fields<Parameters>;
  /** The keys that it adds at the top of the file. */
  top?(values: Values): values.Fields<Top>;
  /** The ports that they offer to members, which `--allow` then admits too. */
  offered?(settings: Top): Port[];
  /** Throws a `Failure` if they contradict each other. */
  check?(settings: Top & { aodv: Parameters }): void;
}

export interface Context<Parameters = unknown, Top = unknown, Event = { type: string }> {
  readonly router: Uses<keyof Parts, Parameters>;
  readonly plane: PacketPlane;
  readonly host: Host;
  readonly settings: Partial<Top>;
  /** To those who follow `fieldhop events`. A notice goes to the log too. */
  report(event: Event | Notice): void;
}

/** The routing thread cannot wait for a disk, so what is to be stored passes through here. */
export interface MainContext<Commands = unknown> {
  readonly router: Asker<Commands>;
  /** The same for each router that one supervisor starts, and new at every other start. */
  readonly startId: string;
  /** What it has stored for this network. Both throw a `Failure` if the file cannot be used. */
  load(): Promise<unknown>;
  store(value: unknown): Promise<void>;
  log(text: string): void;
}

export interface Notice {
  type: "notice";
  text: string;
}

/** What the machine, or the simulator, can tell. */
export interface Host {
  /** A simulated node has none. */
  readonly name?: string;
  /** Whether a program waits for that port's traffic at one of this host's addresses. */
  isListening(socket: Port, address: Address): boolean;
  /** Tells, now or soon, the kbit/s at which this router can send to a neighbour, or 0. */
  linkRate(neighbor: Neighbor, done: (rate: number) => void): void;
}

/** An extension on one router. */
export interface Running extends RouterHooks, ForwardingHooks {
  /** A handler for each of its commands. */
  readonly handlers?: object;
  /** For `status`. */
  readonly counters?: object;
  tables?(): Record<string, number>;
  /** The routes that it wants, found or not, each with more fields for `routes` to show. */
  wantedRoutes?(): { key: RouteKey; fields: object }[];
}
