// What the mesh offers, as links. The laptop is asked only when the guest looks.
import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { GUEST_API, type GuestService } from "../../../guests/protocol.ts";
import type { Problem } from "../../protocol.ts";
import { ServiceLink } from "../service_link.tsx";

/** Milliseconds. A laptop may have to wait for many slow answers. */
const TIMEOUT = 40_000;

async function load(): Promise<GuestService[] | string> {
  const giveUp = new AbortController();
  const timer = setTimeout(() => giveUp.abort(), TIMEOUT);
  try {
    const response = await fetch(`${GUEST_API}/services`, {
      method: "POST",
      signal: giveUp.signal,
    });
    if (response.ok) return await response.json();
    // An older laptop takes it for a request of chat's, which lacks its token.
    if (response.status === 401) return "This laptop's Fieldhop is too old to list them.";
    const { error, remedy }: Problem = await response.json();
    return `${error}. ${remedy}`;
  } catch {
    return "No laptop is in reach.";
  } finally {
    clearTimeout(timer);
  }
}

export function Services(): JSX.Element {
  const [found, setFound] = useState<GuestService[] | string>();
  const [isAsking, setAsking] = useState(false);
  async function look(): Promise<void> {
    if (isAsking) return;
    setAsking(true);
    setFound(await load());
    setAsking(false);
  }
  // A browser may reload a tab that nobody sees.
  useEffect(() => void (document.hidden || look()), []);

  const services = Array.isArray(found) ? found : [];
  const none = typeof found === "string" ? found : "No laptop in reach offers anything.";
  return (
    <details class="offered" onToggle={({ currentTarget }) => currentTarget.open && look()}>
      <summary>Services in the mesh{services.length > 0 && ` (${services.length})`}</summary>
      <ul>
        {services.map((it) => (
          <li key={`${it.service} ${it.address} ${it.name}`}>
            <ServiceLink {...it} />
            <small>{it.name ? `${it.name}, ${it.address}` : it.address}</small>
          </li>
        ))}
      </ul>
      {services.length === 0 && !isAsking && <p>{none}</p>}
      <button type="button" class="link" aria-disabled={isAsking} onClick={look}>
        {isAsking ? "Asking the mesh…" : "Look again"}
      </button>
    </details>
  );
}
