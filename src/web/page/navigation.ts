// Which view and which conversation a page shows, and its title.
import { useEffect, useState } from "preact/hooks";
import { type ConversationReport, ROOM } from "../../control/chat_reports.ts";
import type { Goal } from "./chat/history.ts";
import type { View } from "./header.tsx";
import { useSessionState } from "./hooks.ts";

export interface Navigation {
  /** A narrow screen shows one view at a time. A wide one shows "list" and "thread" together. */
  readonly view: View;
  readonly chosen: string;
  /** Where in the chosen conversation it was last opened. */
  readonly goal: Goal;
  readonly unread: number;
  setView(view: View): void;
  /** At the message with this id, or else at its end. */
  open(conversation: string, message?: string): void;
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

export function useNavigation(conversations: ConversationReport[] | undefined): Navigation {
  const [view, setView] = useView();
  const [chosen, setChosen] = useSessionState<string>("conversation", ROOM);
  const [goal, setGoal] = useState<Goal>({ to: "end" });
  const unread = conversations?.reduce((sum, { unread }) => sum + unread, 0) ?? 0;
  useEffect(() => {
    document.title = [unread > 0 && `(${unread})`, "Fieldhop"].filter(Boolean).join(" ");
  }, [unread]);

  function open(conversation: string, message?: string): void {
    setChosen(conversation);
    setGoal(message ? { to: "message", id: message } : { to: "end" });
    setView("thread");
    // On a touch screen, focusing the field would cover the messages with the keyboard.
    if (message || matchMedia("(pointer: coarse)").matches) return;
    requestAnimationFrame(() => document.getElementById("draft")?.focus());
  }

  return { view, setView, chosen, goal, open, unread };
}
