// What one more message does to a store: where it goes, and which others it moves or removes.
import { type Message, type NewMessage, NO_CONTENT } from "./message.ts";
import { type Position, position, type Timeline } from "./order.ts";
import { isAcknowledgement, isWithdrawal } from "./references.ts";
import { deleted } from "./states.ts";

export interface Messages extends Timeline {
  get(id: string): Message | undefined;
  /** Those that say that they withdraw it, rightly or not. */
  withdrawing(id: string): Message[];
}

export interface Arrival {
  readonly message: Message;
  readonly moved: Position[];
  /** The message that it acknowledges, and the one that it withdraws, which is to be deleted. */
  readonly acknowledged?: Message;
  readonly withdrawn?: Message;
}

export function isWithdrawn(messages: Messages, message: NewMessage): boolean {
  return messages.withdrawing(message.id).some((it) => isWithdrawal(it, message));
}

/** For a message that the store does not have yet, be it written here or received. */
export function arrival(messages: Messages, fresh: NewMessage, timeOfDay: number): Arrival {
  const { time, acknowledges, withdraws } = fresh.content;
  const placed = position(messages, fresh, time, timeOfDay);
  const [urgent, target] = [acknowledges, withdraws].map((it) => it ? messages.get(it) : undefined);
  const acknowledged = isAcknowledgement(fresh, urgent) ? urgent : undefined;
  return {
    message: {
      ...fresh,
      ...placed.position,
      // Its text repeats the urgent one's, which may be deleted one day.
      ...acknowledged && { isHidden: true, isRead: true, content: { ...NO_CONTENT, acknowledges } },
      ...isWithdrawn(messages, fresh) && deleted(fresh),
    },
    moved: placed.moved,
    acknowledged,
    withdrawn: target && isWithdrawal(fresh, target) ? target : undefined,
  };
}
