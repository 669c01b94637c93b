import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Failure } from "../../../base/failure.ts";
import { matcherFor } from "../../../chat/model/search.ts";
import { safeFileName } from "../../../chat/plain_text.ts";
import { type ConversationReport, ROOM } from "../../../control/chat_reports.ts";
import type { Problem } from "../../protocol.ts";
import type { ChatApi } from "../api.ts";
import { formatLastHeard, formatRecent } from "../format.ts";
import { Unread } from "../header.tsx";
import { Icon } from "../icon.tsx";
import { type Graph, hopsTo } from "../mesh/graph.ts";
import type { Navigation } from "../navigation.ts";
import { Notice } from "../notice.tsx";
import { Avatar, Name } from "../person.tsx";
import { ExportButton } from "./export.tsx";
import { Excerpt, Found } from "./search.tsx";

const PREVIEW = 120;

interface Props {
  api: ChatApi;
  conversations: ConversationReport[];
  /** Changes when any conversation does. */
  version: number;
  chosen: string;
  graph: Graph;
  problem: Problem | undefined;
  onOpen: Navigation["open"];
}

function Preview({ last, peer }: ConversationReport): JSX.Element {
  if (!last) {
    return <span class="preview">{peer ? "No messages yet" : "Everyone on the mesh"}</span>;
  }
  const author = last.isOwn ? "You" : !peer && last.from;
  return (
    <span class="preview">
      {author && (
        <>
          <bdi>{author}</bdi>:{" "}
        </>
      )}
      {last.file && <Icon name="clip" />}
      <bdi>{last.text.slice(0, PREVIEW) || last.file && safeFileName(last.file.name)}</bdi>
    </span>
  );
}

function moveFocus(event: KeyboardEvent): void {
  const item = (event.target as Element).closest("li");
  const next =
    { ArrowDown: item?.nextElementSibling, ArrowUp: item?.previousElementSibling }[event.key];
  if (!next) return;
  event.preventDefault();
  next.querySelector("button")!.focus();
}

export function ConversationList(
  { api, conversations, version, chosen, graph, problem, onOpen }: Props,
): JSX.Element {
  const [search, setSearch] = useState("");
  const [exportFailure, setExportFailure] = useState<Failure>();
  const wanted = search.trim();
  const matches = matcherFor(wanted);
  // Any short word of hex digits is somewhere in many a fingerprint, so only its start counts.
  const shown = conversations.filter(({ id, peer }) =>
    matches(peer ? [peer.name, peer.displayName].join("\n") : ROOM) ||
    id.startsWith(wanted.toLowerCase())
  );
  const marked = wanted ? (name: string) => <Excerpt text={name} search={wanted} /> : undefined;
  return (
    <nav class="conversations" aria-label="Conversations">
      <div class="heading">
        <h2>Conversations</h2>
        {api.export && <ExportButton api={api} onFailure={setExportFailure} />}
      </div>
      <Notice problem={problem ?? exportFailure} />
      <input
        type="search"
        aria-label="Find a peer or a message"
        placeholder="Find a peer or a message"
        maxLength={300}
        value={search}
        onInput={(event) => setSearch(event.currentTarget.value)}
      />
      <ul onKeyDown={moveFocus}>
        {shown.map((conversation) => {
          const { id, peer, last, unread } = conversation;
          return (
            <li key={id}>
              <button type="button" aria-current={id === chosen} onClick={() => onOpen(id)}>
                <Avatar person={peer} isNear={hopsTo(graph, id) !== undefined} />
                {peer ? <Name person={peer} show={marked} /> : (
                  <span class="name">
                    <bdi>Room</bdi>
                  </span>
                )}
                <time>{last && formatRecent(last.time)}</time>
                <Preview {...conversation} />
                <Unread count={unread} />
                {peer && !peer.isGuest && graph.isSurveyed && hopsTo(graph, id) === undefined && (
                  <small class="heard">{formatLastHeard(peer.lastHeard)}</small>
                )}
              </button>
            </li>
          );
        })}
      </ul>
      {wanted && <Found api={api} search={wanted} version={version} onOpen={onOpen} />}
      {conversations.length === 1 && <p class="hint">Peers appear here as this node meets them.</p>}
    </nav>
  );
}
