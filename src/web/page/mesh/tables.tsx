// The lists beside the map.
import type { JSX } from "preact";
import { formatDuration } from "../../../base/units.ts";
import type { ConversationReport } from "../../../control/chat_reports.ts";
import type { RouteReport } from "../../../control/reports.ts";
import { counted, formatLastHeard } from "../format.ts";
import { Icon } from "../icon.tsx";
import type { Live } from "../live.ts";
import { Name } from "../person.tsx";
import { Card, Place, Table } from "./card.tsx";
import type { Discovery } from "./discoveries.ts";
import { type Graph, type GraphNode, hostOf, nodeAt } from "./graph.ts";
import { distanceOf } from "./map.tsx";

const STATE_TAGS = { active: "good", idle: "", unconfirmed: "warning", invalid: "bad" };
const MAX_ROUTES = 200;
const MAX_DISCOVERIES = 6;

const inOrder = new Intl.Collator("en", { numeric: true }).compare;

export function Routes(
  { live: { routes, map, status }, graph }: { live: Live; graph: Graph },
): JSX.Element {
  function nextHopName({ nextHop }: RouteReport): string | undefined {
    const link = map?.links.find((it) => it.to === status?.fingerprint && it.address === nextHop);
    return graph.nodes.find(({ fingerprint }) => fingerprint === link?.from)?.name;
  }
  const rank = ({ state }: RouteReport) => Object.keys(STATE_TAGS).indexOf(state);
  const sorted = routes.toSorted((a, b) =>
    rank(a) - rank(b) || inOrder(a.destination, b.destination)
  );
  const rows = sorted.slice(0, MAX_ROUTES).map((route, at) => (
    <tr key={at}>
      <td>
        <Place name={nodeAt(graph, route.destination)?.name} address={hostOf(route.destination)} />
      </td>
      <td title={`${route.nextHop} on ${route.interface}`}>
        <bdi>{nextHopName(route) ?? route.nextHop}</bdi>
      </td>
      <td>
        <span class={`tag ${STATE_TAGS[route.state]}`}>{route.state}</span>
      </td>
      <td title={route.metricType.replaceAll("_", " ")}>{route.metric}</td>
      <td>{route.lastUsedMsAgo < 1000 ? "now" : `${formatDuration(route.lastUsedMsAgo)} ago`}</td>
    </tr>
  ));
  return (
    <Card title="Routes" count={routes.length}>
      <Table
        columns={["Destination", "Via", "State", "Metric", "Last used"]}
        rows={rows}
        otherwise="No routes. One is found when a packet needs it."
      />
      {routes.length > MAX_ROUTES && (
        <p class="hint">
          <code>fieldhop routes</code> lists the rest.
        </p>
      )}
    </Card>
  );
}

export function Peers(
  { graph, conversations }: { graph: Graph; conversations?: ConversationReport[] },
): JSX.Element {
  const known = ({ fingerprint }: GraphNode) =>
    conversations?.find(({ id }) => id === fingerprint)?.peer;
  const peers = graph.nodes.filter(({ hops }) => hops !== 0).toSorted((a, b) =>
    inOrder(a.name, b.name)
  );
  const rows = peers.map((node) => (
    <tr key={node.fingerprint}>
      <td>
        <Name person={known(node) ?? node} />
      </td>
      <td>
        <Place name={undefined} address={node.addresses[0]} />
      </td>
      <td>
        {distanceOf(node)}
        {node.hops === undefined && known(node) && `, ${formatLastHeard(known(node)!.lastHeard)}`}
      </td>
    </tr>
  ));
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
