// Others' messages in the order that they came, for the terminal and the web API. All is read from
// the store, by a cursor, when the reader is ready for it. A change is only a reason to look, so
// nothing is lost with a slow reader, or while the router or its chat is away.
import { setTimeout as sleep } from "node:timers/promises";
import { Failure } from "../base/failure.ts";
import type { ArrivalPage, ArrivalQuery } from "../control/chat_reports.ts";
import type { ChatClient } from "./client.ts";

const PAGE = 200;
/** Milliseconds. */
const RETRY_PAUSE = 1_000;

export type Wanted = Partial<ArrivalQuery>;

export interface Following {
  /** Goes on with what comes, until `signal`. */
  readonly follows?: boolean;
  readonly signal?: AbortSignal;
  /** Once for each time that chat is out of order. */
  warn?(text: string): void;
}

/** It gives one page at least, which may be empty. */
export async function* arrivals(
  chat: ChatClient,
  wanted: Wanted,
  { follows, signal, warn }: Following = {},
): AsyncGenerator<ArrivalPage> {
  // It may come from a file, which is empty on a script's first run.
  const after = wanted.after?.trim() || undefined;
  // The laptop may have been in another network since a cursor, and what came there is not skipped.
  const isEverywhere = wanted.isEverywhere || after !== undefined;
  let query: ArrivalQuery = { ...wanted, after, isEverywhere, limit: wanted.limit ?? PAGE };
  async function* catchUp(): AsyncGenerator<ArrivalPage> {
    for (let hasMore = true; hasMore;) {
      const page = await chat.arrivals(query);
      hasMore = page.hasMore;
      query = { ...query, after: page.cursor, last: undefined };
      yield page;
    }
    query.isEverywhere = true;
  }

  yield* catchUp();
  for (let hasWarned = false; follows && !signal?.aborted;) {
    try {
      for await (const _ of chat.link.changes(signal, "chat.watch")) {
        yield* catchUp();
        hasWarned = false;
      }
    } catch (error) {
      if (!(error instanceof Failure) || error.message.startsWith("The cursor ")) throw error;
      if (!hasWarned) warn?.(`${error.message}. This goes on once chat is back.`);
      hasWarned = true;
    }
    await sleep(RETRY_PAUSE, undefined, { signal }).catch(() => {});
  }
}
