// The commands of the control socket, by the thread that answers them. The server checks requests
// against this table, and the handlers and the client take their types from it.
// Rows may be added, but never removed or changed.
import { many, one } from "../base/command.ts";
import * as values from "../base/values.ts";
import { anyText, object } from "../base/values.ts";
import { type Added, merged } from "../extensions/mod.ts";
import { CHAT_COMMANDS, CHAT_THREAD_COMMANDS } from "./chat_commands.ts";
import { LINK_COMMANDS } from "./link_commands.ts";
import { MEASURE_COMMANDS } from "./measure_commands.ts";
import { REPORT_COMMANDS } from "./report_commands.ts";
import type { GuestsReport, Invitation } from "./guest_reports.ts";
import type { AbsentReport, MeshReport, PathReport } from "./reach_reports.ts";
import type {
  NeighborReport,
  NetworkReport,
  PeerReport,
  RouteReport,
  RouterEvent,
  Status,
} from "./reports.ts";
import type { Topology } from "./topology.ts";

export const ROUTING_COMMANDS = {
  routes: { gives: one<RouteReport[]>() },
  neighbors: { gives: one<NeighborReport[]>() },
  /** Measures the link to each neighbour. */
  probe: { gives: one<void>() },
  ...merged<Added<"commands">>((it) => it.commands?.(values)),
};

export const MAIN_COMMANDS = {
  status: { gives: one<Status>() },
  events: { gives: many<RouterEvent>() },
  stop: { gives: one<void>() },
  /** Takes a passphrase or a key file's text, or else reads the file again. Gives the keys' ids. */
  rekey: {
    takes: object({ passphrase: anyText.optional(), keys: anyText.optional() }),
    gives: one<string[]>(),
  },
};

export const PEER_COMMANDS = {
  /** Each gives the fingerprint that the node then has. */
  "identity.renew": { gives: one<string>() },
  "identity.keep": { gives: one<string>() },
  networks: { gives: one<NetworkReport[]>() },
  "networks.adopt": { takes: object({ id: anyText }), gives: one<void>() },
  peers: { gives: one<PeerReport[]>() },
  /** As `peers`, and then it asks the mesh what has become of those that did not answer. */
  "peers.all": { gives: one<{ here: PeerReport[]; absent: AbsentReport[] }>() },
  /** Each has every node measure its links, and needs EXAMINATION_TIMEOUT. */
  "doctor.mesh": { gives: one<MeshReport>() },
  "doctor.path": { takes: object({ name: anyText }), gives: one<PathReport>() },
  /** The addresses of the node with that name. */
  resolve: { takes: object({ name: anyText }), gives: one<string[]>() },
  topology: { gives: one<Topology>() },
};

/** A guest is named as a peer is, or by its address. */
export const GUEST_COMMANDS = {
  guests: { gives: one<GuestsReport>() },
  "guests.invite": { gives: one<Invitation>() },
  "guests.remove": { takes: object({ guest: anyText }), gives: one<void>() },
  "guests.readmit": { takes: object({ guest: anyText }), gives: one<void>() },
  "guests.door": { takes: object({ isOpen: values.flag }), gives: one<void>() },
};

export const COMMANDS = {
  ...ROUTING_COMMANDS,
  ...MAIN_COMMANDS,
  ...LINK_COMMANDS,
  ...MEASURE_COMMANDS,
  ...PEER_COMMANDS,
  ...REPORT_COMMANDS,
  ...GUEST_COMMANDS,
  ...CHAT_COMMANDS,
  ...CHAT_THREAD_COMMANDS,
};

export type Commands = typeof COMMANDS;
export type RoutingCommands = typeof ROUTING_COMMANDS;
export type PeerCommands = typeof PEER_COMMANDS;
export type GuestCommands = typeof GUEST_COMMANDS;
export type ChatThreadCommands = typeof CHAT_THREAD_COMMANDS;
export type ChatCommands = typeof CHAT_COMMANDS & ChatThreadCommands;
