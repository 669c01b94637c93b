// The contents of each message (§7), apart from their RFC 5444 form.
import type { Address } from "../ip/address.ts";
import { sum } from "../ip/checksum.ts";
import type { Prefix } from "../ip/prefix.ts";
import type { Message } from "../rfc5444/types.ts";

/** What tells one route from another (§6.7). */
export interface RouteKey {
  readonly prefix: Prefix;
  readonly metricType: number;
  /** SeqNoRtr in 16 bits, so that a data frame can name it, or 0 if there is none. */
  readonly issuer: number;
}

export function issuerOf(seqNoRtr: Address | undefined): number {
  return seqNoRtr ? sum(seqNoRtr, 0, seqNoRtr.length) : 0;
}

/** A route as a RREQ or RREP advertises it: AdvRte, before the link's cost is added. */
export interface Advertisement extends RouteKey {
  readonly seqNoRtr?: Address;
  readonly seqNum: number;
  readonly metric: number;
  /** How long the route may be used, if the advertiser sets a limit. */
  readonly validity?: number;
  /** Set if the message has come through a tunnel. */
  readonly isFar?: true;
  /** See `Route`. */
  readonly isOverheard?: true;
}

interface RteMsg {
  readonly hopLimit: number;
  /** The route to OrigPrefix in a RREQ, and to TargPrefix in a RREP. */
  readonly advertised: Advertisement;
  /** The message as it came, with the TLVs that this router does not know. */
  readonly wire: Message;
}

export interface Rreq extends RteMsg {
  readonly kind: "rreq";
  readonly target: Address;
  /** Whether the target is an anycast address, and not a host's. */
  readonly isAnycast: boolean;
  readonly targSeqNum: number;
}

export interface Rrep extends RteMsg {
  readonly kind: "rrep";
  readonly origin: Address;
  /** The anycast address that the advertised host answers for, if the RREQ sought one. */
  readonly resolves?: { readonly anycast: Address; readonly validity?: number };
}

export interface RrepAck {
  readonly kind: "rrep_ack";
  readonly isRequest: boolean;
  /** Pairs a response with its request (§11.3). */
  readonly timestamp?: number;
  readonly wire: Message;
}

export interface NumberedRoute extends RouteKey {
  readonly seqNum: number;
}

export interface Rerr {
  readonly kind: "rerr";
  readonly pktSource?: Address;
  readonly unreachable: NumberedRoute[];
}

/** Tells a router of a number that the mesh remembers from before it lost its own. */
export interface SeqNumHint {
  readonly kind: "seq_num_hint";
  readonly hopLimit: number;
  readonly remembered: NumberedRoute;
}

/** One piece of a payload for every router. */
export interface Broadcast {
  readonly kind: "broadcast";
  /** The same in each piece. */
  readonly id: string;
  readonly hopLimit: number;
  readonly hopCount: number;
  readonly content: number;
  readonly piece: number;
  readonly pieces: number;
  readonly payload: Uint8Array;
  /** In an answer: the originator of the question, which is the only router that needs it. */
  readonly asker?: Address;
  readonly wire: Message;
}

export type AodvMessage = Rreq | Rrep | RrepAck | Rerr | SeqNumHint | Broadcast;
