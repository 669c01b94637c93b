// Finding messages.
import type { JSX } from "preact";
import { useMemo, useRef, useState } from "preact/hooks";
import { counted } from "../../../base/units.ts";
import { type Character, charactersFound } from "../../../chat/model/search.ts";
import { safeFileName } from "../../../chat/plain_text.ts";
import { type MessageReport, ROOM } from "../../../control/chat_reports.ts";
import type { ChatApi } from "../api.ts";
import { formatRecent } from "../format.ts";
import { useReload } from "../hooks.ts";
import { Icon } from "../icon.tsx";
import type { Navigation } from "../navigation.ts";
import { Notice } from "../notice.tsx";
import { Name } from "../person.tsx";
import { PAGE, reread } from "./history.ts";

/** Characters in an excerpt, and how many of them stand before the first match. */
const EXCERPT = { length: 110, lead: 30 };

function excerptOf(all: Character[]): Character[] {
  const first = all.findIndex(({ isFound }) => isFound);
  const start = Math.max(0, Math.min(first - EXCERPT.lead, all.length - EXCERPT.length));
  const end = start + EXCERPT.length;
  const gap = (isCut: boolean) => isCut ? [{ text: "…", isFound: false }] : [];
  return [...gap(start > 0), ...all.slice(start, end), ...gap(end < all.length)];
}

/** The part of a text around its first match, with the words of the search marked. */
export function Excerpt({ text, search }: { text: string; search: string }): JSX.Element {
  return useMemo(() => {
    const runs: { text: string; isFound: boolean }[] = [];
    for (const character of excerptOf(charactersFound(text, search))) {
      const last = runs.at(-1);
      if (last?.isFound === character.isFound) last.text += character.text;
      else runs.push({ ...character });
    }
    return (
      <>{runs.map(({ text, isFound }, at) => isFound ? <mark key={at}>{text}</mark> : text)}</>
    );
  }, [text, search]);
}

/** Which conversation a message is in, as said beside its author. */
export function Whereabouts({ conversation, isOwn, to }: MessageReport): JSX.Element {
  if (conversation === ROOM) return <>in the room</>;
  return <>to {isOwn ? <bdi>{to}</bdi> : "you"}</>;
}

interface Hits {
  readonly search: string;
  /** The newest first. */
  readonly messages: MessageReport[];
  /** The oldest that was found, if there are more before it. */
  readonly moreBefore?: string;
}

/** The next page of hits. */
async function extended(api: ChatApi, { search, messages, moreBefore }: Hits): Promise<Hits> {
  const found = await api.messages({ search, before: moreBefore, limit: PAGE + 1 });
  return {
    search,
    messages: [...messages, ...found.slice(-PAGE).reverse()],
    moreBefore: found.length > PAGE ? found[1].id : undefined,
  };
}

interface Props {
  api: ChatApi;
  search: string;
  /** Changes when any conversation does. */
  version: number;
  onOpen: Navigation["open"];
}

export function Found({ api, search, version, onOpen }: Props): JSX.Element {
  const [hits, setHits] = useState<Hits>();
  const [wantedBefore, setWantedBefore] = useState<Pick<Hits, "search" | "moreBefore">>();
  const latest = useRef(hits);
  // A search reads every message, so a change in chat only checks the hits that are shown.
  const failure = useReload(async () => {
    let next = latest.current;
    if (next?.search !== search) next = await extended(api, { search, messages: [] });
    else {
      next = { ...next, messages: await reread(api, next.messages) };
      const isWanted = wantedBefore?.search === search &&
        wantedBefore.moreBefore === next.moreBefore;
      if (isWanted) next = await extended(api, next);
    }
    setHits(latest.current = next);
  }, [search, version, wantedBefore]);

  const { messages = [], moreBefore } = hits ?? {};
  const marked = (text: string) => <Excerpt text={text} search={hits!.search} />;
  const summary = moreBefore
    ? `The newest ${messages.length} that were found. There are more.`
    : messages.length > 0
    ? `${counted(messages.length, "message")} found`
    : "No message has that.";
  return (
    <section class="found" aria-label="Messages found" aria-busy={hits?.search !== search}>
      <Notice problem={failure} />
      <p class="hint" role="status">{hits && summary}</p>
      {messages.map((message) => {
        const { id, author, conversation, time, text, file } = message;
        return (
          <button type="button" class="hit" key={id} onClick={() => onOpen(conversation, id)}>
            <Name person={author} show={marked} />
            <small>
              {formatRecent(time)}, <Whereabouts {...message} />
            </small>
            {text && <bdi>{marked(text)}</bdi>}
            {file && (
              <span>
                <Icon name="clip" /> <bdi>{marked(safeFileName(file.name))}</bdi>
              </span>
            )}
          </button>
        );
      })}
      {moreBefore && (
        <button type="button" class="older" onClick={() => setWantedBefore(hits)}>
          Show more
        </button>
      )}
    </section>
  );
}
