// What of a thread is on the screen: going to a place in it, and marking as read what was seen.
import type { RefObject } from "preact";
import { useEffect, useLayoutEffect } from "preact/hooks";
import type { ChatApi } from "../api.ts";
import { useIsPageVisible } from "../hooks.ts";
import type { Goal } from "./history.ts";

const UNREAD = "[data-unread]";

/** Scrolls to a goal once its messages are drawn. A message that was sought stays marked. */
export function useGoingTo(log: RefObject<Element | null>, goal: Goal | undefined): void {
  useLayoutEffect(() => {
    if (!goal) return;
    // The log is laid out in reverse, so scroll position 0 is the newest message.
    if (goal.to === "end") return log.current!.scrollTo({ top: 0 });
    if (goal.to === "unread") return log.current!.querySelector(UNREAD)?.scrollIntoView();
    const message = log.current!.querySelector<HTMLElement>(`[data-id="${goal.id}"]`);
    if (!message) return;
    const isTall = message.offsetHeight > log.current!.clientHeight;
    message.scrollIntoView({ block: isTall ? "start" : "center" });
    if (goal.to === "stretch") return;
    message.setAttribute("aria-current", "true");
    message.tabIndex = -1;
    message.focus({ preventScroll: true });
    return () => message.removeAttribute("aria-current");
  }, [goal]);
}

export function useReading(api: ChatApi, log: RefObject<Element | null>, drawn: unknown): void {
  const isVisible = useIsPageVisible();
  useEffect(() => {
    if (!isVisible) return;
    const observer = new IntersectionObserver((entries) => {
      const seen = entries.filter((it) => it.isIntersecting).map(({ target }) =>
        target as HTMLElement
      );
      for (const element of seen) observer.unobserve(element);
      const ids = seen.flatMap(({ dataset }) => dataset.unread ?? []);
      // A failure, as on a full disk, only leaves them unread.
      if (ids.length > 0) api.markSeen(ids).catch(() => {});
    });
    for (const element of log.current!.querySelectorAll(UNREAD)) observer.observe(element);
    return () => observer.disconnect();
  }, [isVisible, drawn]);
}
