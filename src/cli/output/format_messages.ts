// Chat's listings, as text for a terminal.
import { formatPerson, formatTime } from "../../chat/message_text.ts";
import { type ConversationReport, ROOM } from "../../control/chat_reports.ts";
import { table } from "./output.ts";

export { formatMessage, formatPerson } from "../../chat/message_text.ts";

export function formatContacts(conversations: ConversationReport[]): string {
  const rows = conversations.map(({ peer, unread }) => [
    peer ? formatPerson(peer) : ROOM,
    peer?.fingerprint ?? "",
    unread || "",
    peer?.lastHeard ? formatTime(peer.lastHeard) : "",
  ]);
  return table([["NAME", "FINGERPRINT", "UNREAD", "LAST HEARD"], ...rows]);
}
