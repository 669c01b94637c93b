// Chat's rows of the control socket's table. Rows may be added, but never removed or changed.
import { many, one } from "../base/command.ts";
import * as values from "../base/values.ts";
import { anyText, choice, count, object } from "../base/values.ts";
import {
  type ArrivalPage,
  type ChatChange,
  type ChatStatus,
  type ConversationReport,
  MAX_FILE_NAME,
  MAX_PREVIEW,
  type MessageReport,
  type Person,
} from "./chat_reports.ts";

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
  /** The same, but it does not ask the mesh to catch up, so it sends nothing. */
  "chat.watch": { gives: many<ChatChange>() },
  "chat.arrivals": {
    takes: object({
      after: anyText.optional(),
      conversation: anyText.optional(),
      isUnread: values.flag.optional(),
      isEverywhere: values.flag.optional(),
      last: count(1, Number.MAX_SAFE_INTEGER).optional(),
      limit: count(1, 1000),
    }),
    gives: one<ArrivalPage>(),
  },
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
