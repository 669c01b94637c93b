// The part of a conversation that is loaded: from some message on to the newest, or the stretch
// around an old one.
import { useRef, useState } from "preact/hooks";
import type { Failure } from "../../../base/failure.ts";
import { MAX_PAGE, type MessageReport } from "../../../control/chat_reports.ts";
import type { ChatApi } from "../api.ts";
import { useReload } from "../hooks.ts";

export const PAGE = 50;
/** On each side of a message that is gone to. Under a page, so that the last page keeps it. */
const AROUND = 40;
/** More are loaded as these are read. */
const MAX_EARLIER = 200;
/** As many as surely fit a URL. */
const MAX_IDS = 200;

/** Where the reader has asked to go. Each request is a new object. */
export type Goal =
  | { readonly to: "end" | "unread"; readonly id?: undefined }
  | { readonly to: "message" | "stretch"; readonly id: string };

interface Loaded {
  readonly messages: MessageReport[];
  readonly hasOlder: boolean;
  readonly hasNewer: boolean;
}

interface Shown extends Loaded {
  /** The first message that was unread when the conversation was opened. */
  readonly firstUnread?: string;
  /** Those that were found unread before the loaded part, as when they were carried for long. */
  readonly earlier: MessageReport[];
  /** How many calls of `loadOlder` have been served. */
  readonly served: number;
  /** The goal for which this was loaded. */
  readonly reached: Goal;
}

export interface History extends Partial<Shown> {
  readonly failure?: Failure;
  loadOlder(): void;
}

const idsOf = (messages: MessageReport[]) => new Set(messages.map(({ id }) => id));

/** These messages as they are now, without those that have been deleted or withdrawn. */
export async function reread(api: ChatApi, messages: MessageReport[]): Promise<MessageReport[]> {
  const now = new Map<string, MessageReport>();
  for (let at = 0; at < messages.length; at += MAX_IDS) {
    const ids = [...idsOf(messages.slice(at, at + MAX_IDS))];
    for (const it of await api.messages({ ids, limit: MAX_IDS })) now.set(it.id, it);
  }
  return messages.flatMap(({ id }) => now.get(id) ?? []);
}

/**
 * Reloads the whole range, since any message's state may change, and a late one may sort anywhere.
 */
async function loadToEnd(
  api: ChatApi,
  conversation: string,
  kept: MessageReport[],
  more: number,
): Promise<Loaded> {
  const keptIds = idsOf(kept);
  let messages: MessageReport[] = [];
  while (true) {
    const limit = Math.min(MAX_PAGE, kept.length + more + PAGE);
    const page = await api.messages({ conversation, before: messages[0]?.id, limit });
    messages = page.concat(messages);
    const isAll = page.length < limit;
    // Any of those that were kept may be gone, the oldest too.
    const oldest = messages.findIndex(({ id }) => keptIds.has(id));
    if (kept.length > 0 && oldest <= more && !isAll) continue;
    const start = Math.max(0, oldest - more);
    return { messages: messages.slice(start), hasOlder: start > 0 || !isAll, hasNewer: false };
  }
}

async function loadAround(api: ChatApi, conversation: string, id: string): Promise<Loaded> {
  const [older, itself, newer] = await Promise.all(
    [{ before: id }, { ids: [id] }, { after: id }].map((side) =>
      api.messages({ conversation, ...side, limit: AROUND + 1 })
    ),
  );
  const messages = [...older.slice(-AROUND), ...itself, ...newer.slice(0, AROUND)];
  return newer.length > AROUND
    ? { messages, hasOlder: older.length > AROUND, hasNewer: true }
    : await loadToEnd(api, conversation, messages, 0);
}

/** The unread messages before the loaded part, and those that were shown there and are read now. */
async function loadEarlier(
  api: ChatApi,
  conversation: string,
  { messages, hasOlder, hasNewer }: Loaded,
  unreadCount: number,
  shown: MessageReport[],
): Promise<MessageReport[]> {
  if (!hasOlder || hasNewer) return [];
  const before = messages[0].id;
  const unread = unreadCount > messages.filter(({ isRead }) => !isRead).length
    ? await api.messages({ conversation, only: "unread", before, limit: MAX_EARLIER })
    : [];
  const [loadedIds, shownIds] = [idsOf(messages), idsOf(shown)];
  return [
    ...unread.filter(({ id }) => !shownIds.has(id)),
    ...await reread(api, shown.filter(({ id }) => !loadedIds.has(id))),
  ];
}

interface Reading {
  /** Changes when the conversation does. */
  readonly version: number;
  readonly unreadCount: number;
  readonly goal: Goal;
  readonly isAtEnd: boolean;
}

export function useHistory(
  api: ChatApi,
  conversation: string,
  { version, unreadCount, goal, isAtEnd }: Reading,
): History {
  const [state, setState] = useState<Partial<Shown>>({});
  const [asked, setAsked] = useState(0);
  // One load can follow another before the page has been drawn.
  const shownEarlier = useRef<MessageReport[]>([]);
  const failure = useReload(async () => {
    const more = asked > (state.served ?? 0) ? PAGE : 0;
    // While the newest message is in view, only the last page is kept, so the list stays short.
    const kept = state.hasNewer || isAtEnd && !more ? [] : state.messages ?? [];
    const loaded = goal.id && (goal !== state.reached || state.hasNewer)
      ? await loadAround(api, conversation, goal.id)
      : await loadToEnd(api, conversation, kept, more);
    const earlier = await loadEarlier(api, conversation, loaded, unreadCount, shownEarlier.current);
    shownEarlier.current = earlier;
    setState(({ messages, firstUnread }) => ({
      ...loaded,
      earlier,
      served: asked,
      reached: goal,
      firstUnread: messages ? firstUnread : loaded.messages.find(({ isRead }) => !isRead)?.id,
    }));
  }, [version, asked, unreadCount, goal]);
  return { ...state, failure, loadOlder: () => setAsked((asked) => asked + 1) };
}
