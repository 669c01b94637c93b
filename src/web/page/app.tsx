import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { type ConversationReport, ROOM } from "../../control/chat_reports.ts";
import { Api, problemOf, UNREACHABLE } from "./api.ts";
import { Bell, UrgentMessages } from "./chat/alerts.tsx";
import { Chat } from "./chat/chat.tsx";
import { DemoBar } from "./demo_bar.tsx";
import { Header, type View } from "./header.tsx";
import { useReload, useSessionState } from "./hooks.ts";
import { useLive } from "./live.ts";
import { graphOf } from "./mesh/graph.ts";
import { Mesh } from "./mesh/mesh.tsx";
import { Locked, Notice } from "./notice.tsx";

export function App({ token }: { token: string }): JSX.Element {
  const [isLocked, setLocked] = useState(false);
  const [node, setNode] = useSessionState<string>("node", "");
  const api = useMemo(() => new Api(token, node || undefined, () => setLocked(true)), [node]);
  return isLocked ? <Locked /> : <Page api={api} onNode={setNode} />;
}

/** Any view but the list is one step in the browser's history, so that Back leads to the list. */
function useView(): [View, (view: View) => void] {
  const [view, setView] = useSessionState<View>("view", "list");
  useEffect(() => {
    const follow = () => setView(history.state?.view ?? "list");
    addEventListener("popstate", follow);
    return () => removeEventListener("popstate", follow);
  }, []);
  return [view, (next) => {
    setView(next);
    if (!history.state?.view) return next === "list" || history.pushState({ view: next }, "");
    history.replaceState({ view: next }, "");
  }];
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
  // A narrow screen shows one view at a time. A wide one shows "list" and "thread" together.
  const [view, setView] = useView();
  const [chosen, setChosen] = useSessionState<string>("conversation", ROOM);

  const unread = conversations?.reduce((sum, { unread }) => sum + unread, 0) ?? 0;
  useEffect(() => {
    document.title = [unread > 0 && `(${unread})`, "Fieldhop"].filter(Boolean).join(" ");
  }, [unread]);

  function open(conversation: string): void {
    setChosen(conversation);
    setView("thread");
    // On a touch screen, focusing the field would cover the messages with the keyboard.
    if (matchMedia("(pointer: coarse)").matches) return;
    requestAnimationFrame(() => document.getElementById("draft")?.focus());
  }

  const trouble = live.isDisconnected ? UNREACHABLE : live.routerProblem;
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
      <UrgentMessages api={api} version={live.changes} />
      {live.demo && <DemoBar mesh={live.demo} node={api.node} onNode={onNode} />}
      <Notice problem={trouble} />
      <main>
        <Chat
          key={api.node}
          api={api}
          live={live}
          graph={graph}
          conversations={conversations}
          chosen={chosen}
          problem={trouble ? undefined : live.chatProblem ?? (failure && problemOf(failure))}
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
