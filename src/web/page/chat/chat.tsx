import type { JSX } from "preact";
import type { ConversationReport } from "../../../control/chat_reports.ts";
import type { Problem } from "../../protocol.ts";
import type { ChatApi } from "../api.ts";
import type { Live } from "../live.ts";
import type { Graph } from "../mesh/graph.ts";
import type { Navigation } from "../navigation.ts";
import { Empty, WithCode } from "../notice.tsx";
import { ConversationList } from "./conversation_list.tsx";
import { Thread } from "./thread.tsx";

interface Props {
  api: ChatApi;
  live: Pick<Live, "changedAt" | "resumedAt">;
  graph: Graph;
  conversations: ConversationReport[] | undefined;
  chosen: string;
  goal: Navigation["goal"];
  problem: Problem | undefined;
  onOpen: Navigation["open"];
  onBack(): void;
}

export function Chat(
  { api, live, graph, conversations, chosen, goal, problem, onOpen, onBack }: Props,
): JSX.Element {
  if (!conversations) {
    return (
      <section class="no-chat" aria-label="Messages">
        {problem && (
          <Empty icon="chat" title={problem.error}>
            <WithCode text={problem.remedy} /> The map works without it.
          </Empty>
        )}
      </section>
    );
  }
  const conversation = conversations.find(({ id }) => id === chosen) ?? conversations[0];
  const version = Math.max(live.changedAt[conversation.id] ?? 0, live.resumedAt ?? 0);
  return (
    <>
      <ConversationList
        api={api}
        conversations={conversations}
        version={Math.max(live.resumedAt ?? 0, ...Object.values(live.changedAt))}
        graph={graph}
        problem={problem}
        onOpen={onOpen}
        chosen={conversation.id}
      />
      <Thread
        key={conversation.id}
        api={api}
        graph={graph}
        conversation={conversation}
        version={version}
        opened={goal}
        problem={problem}
        onBack={onBack}
      />
    </>
  );
}
