// The commands of the control socket, by the thread that answers them. The server checks requests
// against this table, and the handlers and the client take their types from it.
// Rows may be added, but never removed or changed.
import { many, one } from "../base/command.ts";
import * as values from "../base/values.ts";
import { anyText, choice, count, object } from "../base/values.ts";
import { type Added, merged } from "../extensions/mod.ts";
import {
  type ChatChange,
  type ChatStatus,
  type ConversationReport,
  MAX_FILE_NAME,
  MAX_PREVIEW,
  type MessageReport,
  type Person,
} from "./chat_reports.ts";
import type { GuestsReport, Invitation } from "./guest_reports.ts";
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

const natural = count(0, Number.MAX_SAFE_INTEGER);
const messageId = anyText.min(1, { error: "the start of a message's id" });
const peer = object({ peer: anyText });
/** A file whose parts have come by "chat.upload". */
const file = object({
  upload: anyText,
  name: anyText.max(MAX_FILE_NAME, { error: `a name of up to ${MAX_FILE_NAME} characters` }),
  size: natural,
}, { error: "an object with an upload, a name and a size" });

/** The main thread answers these, since it has the contacts. It asks chat's thread as it needs. */
export const CHAT_COMMANDS = {
  "chat.send": {
    takes: object({
      to: anyText,
      text: anyText,
      file: file.optional(),
      replyTo: messageId.optional(),
      isUrgent: values.flag.optional(),
      preview: values.text(new RegExp(`^[\\w+/=]{0,${MAX_PREVIEW}}$`), "a small JPEG, in base 64")
        .optional(),
      token: values.text(/^[ -~]{1,64}$/, "up to 64 characters of ASCII").optional(),
      sender: anyText.optional(),
    }),
    gives: one<MessageReport>(),
  },
  "chat.find": { takes: peer, gives: one<Person>() },
  "chat.forget": { takes: peer, gives: one<Person>() },
  "chat.conversations": { gives: one<ConversationReport[]>() },
  "chat.messages": {
    takes: object({
      box: choice("inbox", "outbox").optional(),
      conversation: anyText.optional(),
      before: anyText.optional(),
      after: anyText.optional(),
      ids: values.list(anyText).optional(),
      isEverywhere: values.flag.optional(),
      only: choice("unread", "urgent").optional(),
      search: anyText.optional(),
      limit: count(1, 1000),
    }),
    gives: one<MessageReport[]>(),
  },
  "chat.message": {
    takes: object({ id: messageId }),
    gives: one<MessageReport>(),
  },
  /** Tells an urgent message's author that it has been seen. */
  "chat.acknowledge": { takes: object({ id: messageId }), gives: one<void>() },
  /** Asks all who have one of this node's messages to drop it. */
  "chat.withdraw": { takes: object({ id: messageId }), gives: one<void>() },
  /** Removes a message from this node, which then passes it to nobody. */
  "chat.delete": { takes: object({ id: messageId }), gives: one<void>() },
  "chat.changes": { gives: many<ChatChange>() },
};

export const CHAT_THREAD_COMMANDS = {
  /** Takes one part of a file, in base 64. */
  "chat.upload": { takes: object({ upload: anyText, data: anyText }), gives: one<void>() },
  "chat.read": { takes: object({ conversation: anyText, upTo: anyText }), gives: one<void>() },
  /** Marks just these as read. */
  "chat.seen": { takes: object({ ids: values.list(anyText) }), gives: one<void>() },
  /** Gives one chunk of a message's file, in base 64. */
  "chat.chunk": { takes: object({ id: anyText, index: natural }), gives: one<string>() },
  "chat.status": { gives: one<ChatStatus>() },
};

export const COMMANDS = {
  ...ROUTING_COMMANDS,
  ...MAIN_COMMANDS,
  ...PEER_COMMANDS,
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
