// A message is a letter as one person has it. A laptop keeps these in SQLite and a guest's browser
// in IndexedDB, and both change them only by the rules of this folder.
import { type MessageReport, ROOM } from "../../control/chat_reports.ts";
import { fingerprintOf } from "../../directory/keys.ts";
import type { Content, Letter, Recipient } from "./letter.ts";
import type { Position } from "./order.ts";

export type State = MessageReport["state"];

export interface Message extends Position {
  readonly conversation: string;
  readonly author: { readonly name: string; readonly fingerprint: string };
  readonly toName: string;
  readonly content: Content;
  readonly size: number;
  readonly state: State;
  readonly isOwn: boolean;
  readonly isRead: boolean;
  /** It was deleted or withdrawn, or is an acknowledgement. Its record keeps it from coming again. */
  readonly isHidden?: boolean;
  /** Its file was "dropped" after it was whole, or "abandoned" before. */
  readonly fileLoss?: "dropped" | "abandoned";
  /** For an own one. It is stored before the letter is first handed to anyone. */
  readonly hasLeft?: boolean;
  readonly isDeclined?: boolean;
  readonly token?: string;
  /** Whom an acknowledgement or a withdrawal is sealed to, even if that peer is forgotten by then. */
  readonly peer?: Recipient;
  /** As in its content, but it outlasts a deletion. */
  readonly withdraws?: string;
  /** What a laptop records, by its own clock: when the text came, and when it became "delivered". */
  readonly arrivedAt?: number;
  readonly deliveredAt?: number;
  /** The network whose room has it, or else the one that the laptop was in. */
  readonly network?: string;
}

/** What a message is kept with once it is deleted. */
export const NO_CONTENT: Content = { text: "", time: 0 };

export function conversationOf(letter: Pick<Letter, "from" | "to">, self: string): string {
  return letter.to ? fingerprintOf(letter.from === self ? letter.to : letter.from) : ROOM;
}

function messageOf(
  letter: Letter,
  content: Content,
  self: string,
): Omit<NewMessage, "toName" | "state"> {
  const isOwn = letter.from === self;
  return {
    id: letter.id,
    clock: letter.clock,
    gap: letter.gap,
    conversation: conversationOf(letter, self),
    author: { name: letter.name, fingerprint: fingerprintOf(letter.from) },
    content,
    size: letter.size,
    isOwn,
    isRead: isOwn || content.withdraws !== undefined,
    withdraws: content.withdraws,
  };
}

/** A message that has not been given its place. */
export type NewMessage = Omit<Message, "place">;

export function written(
  letter: Letter,
  content: Content,
  to: Recipient | undefined,
  token?: string,
): NewMessage {
  const message = messageOf(letter, content, letter.from);
  const peer = to && { key: to.key, name: to.name, box: to.box };
  return { ...message, toName: to?.name ?? ROOM, state: "queued", token, peer };
}

/** One who has lost its store gets its own letters to the room back, too. */
export function received(
  letter: Letter,
  content: Content,
  self: Pick<Recipient, "key" | "name">,
): NewMessage {
  const message = messageOf(letter, content, self.key);
  return {
    ...message,
    toName: letter.to ? self.name : ROOM,
    state: "arriving",
    hasLeft: message.isOwn || undefined,
    peer: content.isUrgent && !message.isOwn
      ? { key: letter.from, name: letter.name, box: letter.box }
      : undefined,
  };
}
