// The Local Route Set, beside the map.
import type { JSX } from "preact";
import { formatDuration } from "../../../base/units.ts";
import type { RouteReport } from "../../../control/reports.ts";
import { inOrder } from "../format.ts";
import type { Live } from "../live.ts";
import { Card, Place, Table } from "./card.tsx";
import { type Graph, hostOf, nodeAt } from "./graph.ts";

const STATE_TAGS = { active: "good", idle: "", unconfirmed: "warning", invalid: "bad" };
const MAX_ROUTES = 200;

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
        {route.isInUse && (
          <small class="in-use" title="Packets to that destination take this route">in use</small>
        )}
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
