// What a tab keeps across a reload, and how it gets its token.
import { API } from "../protocol.ts";

/** A browser may refuse storage, or have filled it. The page then works until it is reloaded. */
export function recall(key: string): string | undefined {
  try {
    return sessionStorage.getItem(key) ?? undefined;
  } catch {
    return undefined;
  }
}

export function keep(key: string, value: string): void {
  try {
    sessionStorage.setItem(key, value);
  } catch {
    // See `recall`.
  }
}

/** Removes the values whose keys begin so, and gives each with the rest of its key. */
export function takeAll(prefix: string): [string, string][] {
  try {
    const found = Object.entries<string>(sessionStorage).filter(([key]) => key.startsWith(prefix));
    for (const [key] of found) sessionStorage.removeItem(key);
    return found.map(([key, value]) => [key.slice(prefix.length), value]);
  } catch {
    return [];
  }
}

async function redeem(ticket: string): Promise<string | undefined> {
  const body = JSON.stringify({ ticket });
  return (await (await fetch(`${API}/session`, { method: "POST", body })).json()).token;
}

/** Takes the secret out of the address bar, where a screenshot or a bookmark would keep it. */
export async function signIn(): Promise<string | undefined> {
  const given = new URLSearchParams(location.hash.slice(1));
  history.replaceState(history.state, "", "/");
  const ticket = given.get("ticket");
  const token = ticket ? await redeem(ticket).catch(() => undefined) : given.get("token");
  if (!token || !/^\w+$/.test(token)) return recall("token");
  keep("token", token);
  return token;
}
