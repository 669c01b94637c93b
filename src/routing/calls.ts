// What the main thread and the routing thread may call in each other.
import type { Arrival } from "../aodv/events.ts";
import type { Audience } from "../aodv/flood/payload_flooding.ts";
import type { Handlers } from "../base/command.ts";
import type { Settings } from "../config/settings.ts";
import type { RoutingCommands } from "../control/commands.ts";
import type { RouterEvent, RoutingStatus } from "../control/reports.ts";
import type { Answered } from "../forwarding/tunnel/acceptor.ts";
import type { AcceptingSockets, LinkSockets, OpenDevice } from "../host/boundary/calls.ts";
import type { LinkReading } from "../host/system/link_rates.ts";
import type { Address } from "../ip/address.ts";
import type { Prefix } from "../ip/prefix.ts";
import type { LinkCheckCalls } from "./link_check_calls.ts";
import type { SpeedCalls } from "./speed_calls.ts";

/** The first message to the routing thread. Calls come by the port, and `wakeFd` announces them. */
export interface Launch {
  readonly settings: Settings;
  readonly name: string;
  readonly device: OpenDevice;
  readonly addresses: Prefix[];
  /** None for an open mesh. */
  readonly secrets: Uint8Array[];
  /** The stored sequence number, or 0. */
  readonly seqNum: number;
  /** Tells this node's tunnels from those of others, across its runs. */
  readonly node: Uint8Array;
  readonly hellos: Answered;
  readonly port: MessagePort;
  readonly wakeFd: number;
}

export interface RoutingCalls extends Handlers<RoutingCommands>, LinkCheckCalls, SpeedCalls {
  status(): RoutingStatus;
  /** Whether anyone follows the events. */
  follow(isFollowed: boolean): void;
  setSecrets(secrets: Uint8Array[]): void;
  floodDirectory(payload: Uint8Array, audience: Audience): void;
  readdress(index: number, address: Address): void;
  replaceClient(from: Prefix | undefined, to: Prefix): void;
  setUplink(reach: Prefix[]): void;
  /** No DNS server beyond the uplink had an answer for a member. */
  uplinkUnanswered(): void;
  /** The host of `uplink_check` has answered at an address of this size, or not at all. */
  uplinkChecked(addressSize: number | undefined): void;
  replaceDevice(device: OpenDevice): void;
  /** Answers `socketsWanted`. Without sockets, the interface's next change is a new try. */
  attach(name: string, sockets: LinkSockets | undefined): void;
  setLinks(interfaces: string[], linkTo: string[]): void;
  /** With no sockets, it accepts none. */
  acceptLinks(sockets: AcceptingSockets | undefined): void;
  /** Answers `addressesWanted`. */
  resolved(host: string, addresses: Address[], error: string | undefined): void;
  setRates(device: string, reading: LinkReading): void;
  /** The process has been suspended. */
  wake(): void;
  stop(): void;
}

/** What the routing thread tells while it runs. It cannot wait, so it never asks. */
export interface RoutingListener {
  events(events: RouterEvent[]): void;
  reserve(seqNum: number): void;
  directory(payload: Uint8Array, arrival: Arrival): void;
  /** One of this router's addresses has been asked for, or is advertised by another. */
  addressUsed(): void;
  /** Two parts of the mesh may have met. */
  meeting(): void;
  ratesWanted(device: string): void;
  socketsWanted(name: string): void;
  addressesWanted(host: string): void;
  hellosAnswered(answered: Answered): void;
  linksChanged(): void;
  /** The thread with this id has begun to route. */
  running(thread: number): void;
  /** The machine, or this process, has been suspended. */
  woke(): void;
}

export interface MainCalls extends RoutingListener {
  started(): void;
  stopped(failure?: { cause: string; remedy: string }): void;
}
