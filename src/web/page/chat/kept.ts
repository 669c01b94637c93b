// Drafts and unsent messages, as the browser keeps them for all tabs and beyond their closing.
// Local storage is written at once, and each record has a key of its own, so tabs do not race.
import { useLayoutEffect, useState } from "preact/hooks";

/** What the browser would not store. It lasts as long as the page. */
const refused = new Map<string, string>();
const listeners = new Set<() => void>();
let revision = 0;

function stored(): Record<string, string> {
  try {
    return globalThis.localStorage ?? {};
  } catch {
    return {};
  }
}

export class Kept<T> {
  readonly #prefix: string;

  constructor(kind: string) {
    this.#prefix = `fieldhop ${kind} `;
  }

  get all(): T[] {
    return [...new Set([...Object.keys(stored()), ...refused.keys()])]
      .filter((key) => key.startsWith(this.#prefix))
      .flatMap((key) => this.get(key.slice(this.#prefix.length)) ?? []);
  }

  get(name: string): T | undefined {
    const key = this.#prefix + name;
    try {
      return JSON.parse(refused.get(key) ?? stored()[key]);
    } catch {
      return undefined;
    }
  }

  set(name: string, record: T): void {
    const [key, text] = [this.#prefix + name, JSON.stringify(record)];
    try {
      localStorage.setItem(key, text);
      refused.delete(key);
    } catch {
      refused.set(key, text);
    }
    changed();
  }

  delete(name: string): void {
    refused.delete(this.#prefix + name);
    delete stored()[this.#prefix + name];
    changed();
  }
}

/** Also for what goes with a record and is not stored, such as its progress. */
export function changed(): void {
  revision++;
  for (const listener of listeners) listener();
}

/** Returns the function that ends it. */
export function onChange(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** Draws the component again whenever a record changes, in this tab or in another. */
export function useKept(): void {
  const [, setDrawn] = useState(revision);
  useLayoutEffect(() => {
    // Another component's effect may have changed one already.
    setDrawn(revision);
    return onChange(() => setDrawn(revision));
  }, []);
}

/** Not `randomUUID`, which a page on plain HTTP lacks. */
export function newName(): string {
  return [...crypto.getRandomValues(new Uint32Array(4))].map((it) => it.toString(36)).join("-");
}

addEventListener("storage", changed);
addEventListener("beforeunload", (event) => refused.size > 0 && event.preventDefault());
