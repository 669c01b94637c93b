// One conversation: who it is with, what was said, and where to write.
import type { JSX } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { counted } from "../../../base/units.ts";
import type { Failure } from "../../../base/failure.ts";
import type { ConversationReport, Person } from "../../../control/chat_reports.ts";
import type { Problem } from "../../protocol.ts";
import type { ChatApi } from "../api.ts";
import { formatLastHeard } from "../format.ts";
import { useIsInView } from "../hooks.ts";
import { IconButton } from "../icon.tsx";
import { type Graph, hopsTo } from "../mesh/graph.ts";
import { Empty, Notice } from "../notice.tsx";
import { Avatar, Name } from "../person.tsx";
import { Composer } from "./composer.tsx";
import { draftFor } from "./draft.ts";
import { ExportButton } from "./export.tsx";
import { type Goal, useHistory } from "./history.ts";
import { Messages } from "./messages.tsx";
import { useGoingTo, useReading } from "./reading.ts";
import { UnsentBubbles } from "./unsent.tsx";

interface Props {
  api: ChatApi;
  graph: Graph;
  conversation: ConversationReport;
  /** Changes when the conversation does. */
  version: number;
  /** Where it was opened. */
  opened: Goal;
  problem: Problem | undefined;
  onBack(): void;
}

function subtitleOf(graph: Graph, peer: Person | undefined): string {
  if (!peer) return "Everyone on the mesh can read this";
  if (peer.isGuest) return `A guest · ${formatLastHeard(peer.lastHeard)}`;
  const hops = hopsTo(graph, peer.fingerprint);
  if (hops !== undefined) return `${counted(hops, "hop")} away · encrypted end to end`;
  return graph.isSurveyed
    ? `Out of reach · messages wait · ${formatLastHeard(peer.lastHeard)}`
    : "Encrypted end to end";
}

function newKeyWarning({ name, fingerprint }: Person): Problem {
  return {
    error: `${name} was first met with another key`,
    remedy: "This may be a new laptop, or someone else. Before you trust it, ask them in person " +
      `whether their fingerprint is \`${fingerprint}\`.`,
  };
}

function EmptyThread({ peer }: { peer?: Person }): JSX.Element {
  if (!peer) {
    return (
      <Empty icon="room" title="The room is quiet">
        What you write here reaches everyone, even those who join later.
      </Empty>
    );
  }
  return (
    <Empty
      icon="lock"
      title={
        <>
          Write to <bdi>{peer.displayName ?? peer.name}</bdi>
        </>
      }
    >
      Only the two of you can read it, though a guest has to trust its host. If they are out of
      reach, other nodes carry it until they meet.
    </Empty>
  );
}

export function Thread(
  { api, graph, conversation, version, opened, problem, onBack }: Props,
): JSX.Element {
  const { id, peer, unread } = conversation;
  const [log, end] = [useRef<HTMLDivElement>(null), useRef<HTMLDivElement>(null)];
  const isAtEnd = useIsInView(end);
  const [goal, setGoal] = useState(opened);
  useLayoutEffect(() => setGoal(opened), [opened]);
  const history = useHistory(api, id, { version, unreadCount: unread, goal, isAtEnd });
  const { messages, earlier = [], hasOlder, hasNewer, firstUnread, failure } = history;
  const draft = draftFor(api, id);

  const newest = messages?.at(-1)?.id;
  const [exportFailure, setExportFailure] = useState<Failure>();

  const toEnd = () => setGoal({ to: "end" });
  const toUnread = () => setGoal({ to: "unread" });
  // Far from the end, the loaded stretch moves along and does not grow.
  const toOlder = () =>
    hasNewer ? setGoal({ to: "stretch", id: messages![0].id }) : history.loadOlder();
  const toNewer = () => setGoal({ to: "stretch", id: newest! });
  const list = useMemo(
    () => messages && <Messages api={api} messages={messages} firstUnread={firstUnread} />,
    [messages],
  );
  useReading(api, log, list);
  useGoingTo(log, history.reached);

  function onDrop(event: DragEvent): void {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    if (event.type === "drop") draft.attach([...event.dataTransfer.files]);
  }

  return (
    <section class="thread" aria-label="Messages" onDragOver={onDrop} onDrop={onDrop}>
      <header>
        <IconButton name="back" label="Back to the conversations" class="back" onClick={onBack} />
        <Avatar person={peer} isNear={hopsTo(graph, id) !== undefined} />
        <div>
          <h2>{peer ? <Name person={peer} /> : "Room"}</h2>
          <p>{subtitleOf(graph, peer)}</p>
        </div>
        {unread > 0 && (
          <button type="button" class="link" onClick={toUnread}>Show {unread} new</button>
        )}
        <ExportButton api={api} conversation={conversation} onFailure={setExportFailure} />
      </header>
      <Notice problem={peer?.isNewKey ? newKeyWarning(peer) : undefined} />
      <Notice problem={problem ?? (messages ? exportFailure : failure)} />
      <div class="log" ref={log} role="log" aria-label="History" tabIndex={0}>
        <div>
          {earlier.length > 0 && (
            <Messages api={api} messages={earlier} firstUnread={earlier[0].id} />
          )}
          {hasOlder && (
            <button type="button" class="older" onClick={toOlder}>Show earlier messages</button>
          )}
          {messages?.length === 0 ? <EmptyThread peer={peer} /> : list}
          {hasNewer
            ? <button type="button" class="older" onClick={toNewer}>Show later messages</button>
            : <UnsentBubbles api={api} conversation={id} version={version} messages={messages} />}
          <div class="end" ref={end} hidden={hasNewer} />
        </div>
      </div>
      <div class="jump" hidden={isAtEnd || !newest}>
        <IconButton
          name="down"
          label="Go to the newest message"
          class={unread ? "primary" : ""}
          onClick={toEnd}
        />
      </div>
      <Composer
        draft={draft}
        version={version}
        to={peer?.displayName ?? peer?.name ?? "the room"}
        onSend={toEnd}
      />
    </section>
  );
}
