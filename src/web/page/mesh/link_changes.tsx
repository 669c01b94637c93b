// The interfaces and tunnels that the router uses, to add and remove.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { LinkChange, LinksReport } from "../../../control/link_reports.ts";
import type { Status } from "../../../control/reports.ts";
import { describeTunnel } from "../../../control/tunnel_text.ts";
import type { Problem } from "../../protocol.ts";
import { type Api, problemOf } from "../api.ts";
import type { Live } from "../live.ts";
import { Notice } from "../notice.tsx";
import { Card } from "./card.tsx";

const KINDS = {
  interfaces: { label: "Interface", example: "eth0" },
  linkTo: { label: "Link to", example: "base.example.org:4500" },
  acceptLinks: { label: "Accept links", example: "4500" },
};

type Kind = keyof typeof KINDS;

interface Row {
  readonly name: string;
  readonly text: string;
  /** What removes it. A caller's tunnel ends at its own side, or with the port. */
  readonly change?: LinkChange;
}

function rowsOf({ interfaces, tunnels = [], acceptLinks }: Status): Row[] {
  const devices = interfaces.filter(({ roundTripMs }) => roundTripMs === undefined);
  return [
    ...devices.map(({ name, up, mtu }) => ({
      name,
      text: up ? `up, MTU ${mtu}` : "down, or without an address",
      change: { interfaces: [name] },
    })),
    ...acceptLinks === undefined
      ? []
      : [{ name: `Port ${acceptLinks}`, text: "accepts links, by UDP", change: { acceptLinks } }],
    ...tunnels.map((it) => ({
      name: it.name,
      text: describeTunnel(it),
      change: it.to === undefined ? undefined : { linkTo: [it.to] },
    })),
  ];
}

/** `onAdd` says whether it was taken. */
function Adding({ onAdd }: { onAdd(change: LinkChange): Promise<boolean> }): JSX.Element {
  const [kind, setKind] = useState<Kind>("interfaces");
  const [value, setValue] = useState("");
  const isPort = kind === "acceptLinks";
  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    if (await onAdd({ [kind]: isPort ? Number(value) || value : [value.trim()] })) setValue("");
  }
  return (
    <form onSubmit={submit}>
      <select
        aria-label="Kind of link"
        value={kind}
        onChange={({ currentTarget }) => setKind(currentTarget.value as Kind)}
      >
        {Object.entries(KINDS).map(([key, { label }]) => (
          <option key={key} value={key}>{label}</option>
        ))}
      </select>
      <input
        aria-label="Link to add"
        placeholder={KINDS[kind].example}
        required
        inputMode={isPort ? "numeric" : "text"}
        spellcheck={false}
        autocapitalize="none"
        value={value}
        onInput={({ currentTarget }) => setValue(currentTarget.value)}
      />
      <button type="submit">Add</button>
    </form>
  );
}

export function LinkChanges(
  { api, live: { status } }: { api: Api; live: Live },
): JSX.Element | null {
  const [problem, setProblem] = useState<Problem>();
  const [outcome, setOutcome] = useState("");
  /** The row whose removal waits for a second press, since it cuts people off. */
  const [doomed, setDoomed] = useState<string>();
  // A router of an earlier release cannot change its links.
  if (!status?.tunnels) return null;

  const send = (verb: "add" | "remove", change: LinkChange) =>
    api.post<LinksReport>(`links/${verb}`, change).then(({ isRemembered }) => {
      setProblem(undefined);
      setOutcome(
        `${verb === "add" ? "Added" : "Removed"}, ${
          isRemembered ? "and remembered for the next start" : "until the router is stopped"
        }.`,
      );
      return true;
    }, (failure) => {
      setProblem(problemOf(failure));
      setOutcome("");
      return false;
    });
  const removal = (name: string, change: LinkChange) => (
    <button
      type="button"
      class="link"
      aria-label={doomed === name ? `Really remove ${name}` : `Remove ${name}`}
      onBlur={() => setDoomed(undefined)}
      onClick={() => {
        setDoomed(doomed === name ? undefined : name);
        if (doomed === name) send("remove", change);
      }}
    >
      {doomed === name ? "Really remove?" : "Remove"}
    </button>
  );
  const rows = rowsOf(status);
  return (
    <Card title="Connections" count={rows.length}>
      <ul>
        {rows.map(({ name, text, change }) => (
          <li key={name}>
            <p>
              <b>{name}</b> <span class="hint">{text}</span>
            </p>
            {change && removal(name, change)}
          </li>
        ))}
      </ul>
      <Adding onAdd={(change) => send("add", change)} />
      <p class="hint" role="status">{outcome}</p>
      <Notice problem={problem} />
    </Card>
  );
}
