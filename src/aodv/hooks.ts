// Where an extension joins the router. The core calls these, and knows no extension by name.
import type { Address } from "../ip/address.ts";
import type { Message } from "../rfc5444/types.ts";
import type { Arrival } from "./events.ts";
import type { Rrep, Rreq } from "./messages.ts";
import type { Metric } from "./metrics.ts";
import type { Neighbor } from "./neighbor_set.ts";
import type { Route } from "./route.ts";

export interface RouterHooks {
  readonly messages?: MessageHandler<unknown>;
  /** For routes that it keeps in the Local Route Set, which only it puts packets on. */
  readonly metric?: Metric;
  readonly anycast?: Anycast;
  /** One of the routes with its metric has changed. */
  routeChanged?(route: Route): void;
  /** The link has broken, or has been stalled for some tenths of a second. */
  linkLost?(neighbor: Neighbor): void;
  /** A payload has come that was flooded to every router. */
  payloadReceived?(content: number, payload: Uint8Array, arrival: Arrival): void;
  /** The router is about to stop. */
  depart?(): void;
}

export interface MessageHandler<Parsed> {
  /** RFC 5444 message types, by name. */
  readonly types: Readonly<Record<string, number>>;
  /** Undefined if required data is missing. */
  parse(wire: Message): Parsed | undefined;
  receive(message: Parsed, from: Neighbor): void;
}

/** Addresses that a RREQ may seek in place of a host's, and that several routers may answer for. */
export interface AnycastAddresses {
  /** Their ADDRESS_TYPE. */
  readonly type: number;
  includes(address: Address): boolean;
}

export interface Anycast extends AnycastAddresses {
  /** If not, such RREQs are dropped. */
  readonly isOn: boolean;
  /** False if the RREQ is to go on. */
  answer(rreq: Rreq, toOrigin: Route): boolean;
  /** A RREP has answered this router's RREQ, and `route` leads to whoever answered. */
  found(rrep: Rrep, route: Route): void;
}
