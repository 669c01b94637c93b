// The lists beside the map.
import type { JSX } from "preact";
import { counted } from "../../../base/units.ts";
import type { ConversationReport } from "../../../control/chat_reports.ts";
import { describeAbsence } from "../../../control/reach_words.ts";
import { formatLastHeard, inOrder } from "../format.ts";
import { Icon } from "../icon.tsx";
import { Name } from "../person.tsx";
import { Card, Place, Table } from "./card.tsx";
import type { Discovery } from "./discoveries.ts";
import type { Graph, GraphNode } from "./graph.ts";
import { distanceOf } from "./map.tsx";

const MAX_DISCOVERIES = 6;

export function Peers(
  { graph, conversations }: { graph: Graph; conversations?: ConversationReport[] },
): JSX.Element {
  const known = ({ fingerprint }: GraphNode) =>
    conversations?.find(({ id }) => id === fingerprint)?.peer;
  const peers = [...graph.nodes, ...graph.undrawn ?? []].filter(({ hops }) => hops !== 0).toSorted((
    a,
    b,
  ) => inOrder(a.name, b.name));
  const rows = peers.flatMap((node) => [
    <tr key={node.fingerprint}>
      <td>
        <Name person={known(node) ?? node} />
      </td>
      <td>
        <Place name={undefined} address={node.addresses[0]} />
      </td>
      <td>
        {distanceOf(node)}
        {node.hops === undefined && !node.absence && known(node) &&
          `, ${formatLastHeard(known(node)!.lastHeard)}`}
      </td>
    </tr>,
    ...node.absence
      ? [
        <tr key={`${node.fingerprint} absence`} class="absence">
          <td colSpan={3}>{describeAbsence(node.absence)}</td>
        </tr>,
      ]
      : [],
  ]);
  return (
    <Card title="Peers" count={peers.length}>
      <Table
        columns={["Name", "Address", "Distance"]}
        rows={rows}
        otherwise="Nobody has answered yet."
      />
    </Card>
  );
}

function DiscoveryLine({ seeker, target, state, attempts, startedAt, at }: Discovery): JSX.Element {
  const [icon, verb, detail] = ({
    searching: [
      "search",
      seeker === "You" ? "are looking for" : "is looking for",
      `attempt ${attempts}`,
    ],
    found: ["found", "found a route to", at > startedAt ? `in ${at - startedAt} ms` : ""],
    failed: ["close", "found no route to", `in ${counted(attempts, "attempt")}`],
    heard: ["search", "asked for a route to", ""],
  } as const)[state];
  return (
    <li class={state}>
      <Icon name={icon} />
      <span>
        <bdi>{seeker}</bdi> {verb} <bdi>{target}</bdi> <small>{detail}</small>
      </span>
      <time>{new Date(at).toLocaleTimeString()}</time>
    </li>
  );
}

export function Discoveries({ discoveries }: { discoveries: Discovery[] }): JSX.Element {
  return (
    <Card title="Discoveries">
      {discoveries.length === 0
        ? <p class="hint">Searches for a route show here as they happen.</p>
        : (
          <ol>
            {discoveries.slice(0, MAX_DISCOVERIES).map((it) => (
              <DiscoveryLine key={it.serial} {...it} />
            ))}
          </ol>
        )}
    </Card>
  );
}
