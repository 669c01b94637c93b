import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { ConversationReport } from "../../control/chat_reports.ts";
import { Api, problemOf, UNREACHABLE } from "./api.ts";
import { Bell, UrgentMessages } from "./chat/alerts.tsx";
import { Chat } from "./chat/chat.tsx";
import { UnsentBar } from "./chat/unsent.tsx";
import { DemoBar } from "./demo_bar.tsx";
import { Header } from "./header.tsx";
import { useReload, useSessionState } from "./hooks.ts";
import { useLive } from "./live.ts";
import { graphOf } from "./mesh/graph.ts";
import { Mesh } from "./mesh/mesh.tsx";
import { useNavigation } from "./navigation.ts";
import { Locked, Notice } from "./notice.tsx";

export function App({ token }: { token: string }): JSX.Element {
  const [isLocked, setLocked] = useState(false);
  const [node, setNode] = useSessionState<string>("node", "");
  const api = useMemo(() => new Api(token, node || undefined, () => setLocked(true)), [node]);
  return isLocked ? <Locked /> : <Page api={api} onNode={setNode} />;
}

function Page({ api, onNode }: { api: Api; onNode(node: string): void }): JSX.Element {
  const live = useLive(api);
  const [loaded, setLoaded] = useState<{ api: Api; list: ConversationReport[] }>();
  const failure = useReload(async () => setLoaded({ api, list: await api.conversations() }), [
    api,
    live.changes,
  ]);
  const conversations = loaded?.api === api ? loaded.list : undefined;
  const graph = useMemo(() => graphOf(live), [live.map, live.demo, live.status?.fingerprint]);
  const { view, setView, chosen, goal, open, unread } = useNavigation(conversations);

  const trouble = live.isDisconnected ? UNREACHABLE : live.routerProblem;
  // With the router off, chat is read from its files, which can have troubles of their own.
  const problem = (trouble ? undefined : live.chatProblem) ?? (failure && problemOf(failure));
  return (
    <div class="app" data-view={view}>
      <Header
        status={live.status}
        isDown={Boolean(trouble)}
        unread={unread}
        view={view}
        onView={setView}
      >
        <Bell conversations={conversations} />
      </Header>
      <UrgentMessages api={api} version={live.changes} onOpen={open} />
      {live.demo && <DemoBar mesh={live.demo} node={api.node} onNode={onNode} />}
      <Notice problem={trouble} />
      {conversations && (
        <UnsentBar api={api} conversations={conversations} chosen={chosen} onOpen={open} />
      )}
      <main>
        <Chat
          key={api.node}
          api={api}
          live={live}
          graph={graph}
          conversations={conversations}
          chosen={chosen}
          goal={goal}
          problem={problem?.error === trouble?.error ? undefined : problem}
          onOpen={open}
          onBack={() => setView("list")}
        />
        <Mesh
          api={api}
          live={live}
          graph={graph}
          conversations={conversations}
          isDown={Boolean(trouble)}
          onOpen={open}
        />
      </main>
    </div>
  );
}
