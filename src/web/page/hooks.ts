import type { RefObject } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { keep, recall } from "./session.ts";

/** State that outlasts a reload of the tab. */
export function useKept<T extends string>(key: string, initial: T): [T, (value: T) => void] {
  const [value, setValue] = useState(() => recall(key) as T | undefined ?? initial);
  return [value, (next) => {
    keep(key, next);
    setValue(next);
  }];
}

export function useIsPageVisible(): boolean {
  const [isVisible, setVisible] = useState(!document.hidden);
  useEffect(() => {
    const update = () => setVisible(!document.hidden);
    document.addEventListener("visibilitychange", update);
    return () => document.removeEventListener("visibilitychange", update);
  }, []);
  return isVisible;
}

export function useIsInView(element: RefObject<Element | null>): boolean {
  const [isInView, setInView] = useState(false);
  useEffect(() => {
    const observer = new IntersectionObserver((seen) => setInView(seen.at(-1)!.isIntersecting));
    observer.observe(element.current!);
    return () => observer.disconnect();
  }, []);
  return isInView;
}

export interface Size {
  readonly width: number;
  readonly height: number;
}

export function useSize(element: RefObject<Element | null>): Size {
  const [size, setSize] = useState({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([{ contentRect }]) => setSize(contentRect));
    observer.observe(element.current!);
    return () => observer.disconnect();
  }, []);
  return size;
}

/** Runs `load` at once and whenever a cause changes, but one at a time: a burst costs two runs. */
export function useReload(load: () => Promise<unknown>, causes: unknown[]): void {
  const { current: state } = useRef({ load, isRunning: false, isDue: false });
  state.load = load;
  async function run(): Promise<void> {
    state.isRunning = true;
    while (state.isDue) {
      state.isDue = false;
      await state.load();
    }
    state.isRunning = false;
  }
  useLayoutEffect(() => {
    state.isDue = true;
    if (!state.isRunning) run();
  }, causes);
}
