// The map, and what stands beside it.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { counted } from "../../../base/units.ts";
import type { Failure } from "../../../base/failure.ts";
import type { ConversationReport } from "../../../control/chat_reports.ts";
import type { Api } from "../api.ts";
import type { Live } from "../live.ts";
import { Notice } from "../notice.tsx";
import { discoveriesOf, ripplesOf } from "./discoveries.ts";
import { Doctor, Warnings } from "./doctor.tsx";
import type { Graph } from "./graph.ts";
import { Guests } from "./guests.tsx";
import { LinkChanges } from "./link_changes.tsx";
import { Links } from "./links.tsx";
import { MeshMap } from "./map.tsx";
import { Report } from "./report.tsx";
import { Routes } from "./routes.tsx";
import { Services } from "./services.tsx";
import { Discoveries, Peers } from "./tables.tsx";

interface Props {
  api: Api;
  live: Live;
  graph: Graph;
  conversations: ConversationReport[] | undefined;
  isDown: boolean;
  onOpen(conversation: string): void;
}

export function Mesh({ api, live, graph, conversations, isDown, onOpen }: Props): JSX.Element {
  const [failure, setFailure] = useState<Failure>();
  const discoveries = discoveriesOf(graph, live.events);
  const near = graph.nodes.filter(({ hops }) => hops).length;
  const away = graph.nodes.filter(({ hops }) => hops === undefined).length +
    (graph.undrawn?.length ?? 0);
  const summary = graph.isSurveyed
    ? `${near === 0 ? "No peers" : counted(near, "peer")} in reach${
      away > 0 ? `, ${away} away` : ""
    }`
    : "Asking who is there…";
  return (
    <section class="mesh" aria-label="Mesh" data-stale={isDown}>
      <div class="chart">
        <header>
          <h2>Mesh</h2>
          <p>{isDown ? "Waiting for the router…" : summary}</p>
        </header>
        <Notice problem={isDown ? undefined : failure ?? live.mapProblem} />
        <MeshMap
          graph={graph}
          ripples={ripplesOf(graph, live.events)}
          sought={discoveries.flatMap((it) =>
            it.state === "searching" && it.targetNode?.fingerprint || []
          )}
          opener={(id) => conversations?.some((it) => it.id === id) ? () => onOpen(id) : undefined}
          onSwitch={(link) => api.setLink(link).then(() => setFailure(undefined), setFailure)}
        />
        {graph.isSurveyed && graph.nodes.length === 1 && !isDown
          ? (
            <p class="hint">
              Nobody else is in range. If someone should be, <code>fieldhop doctor</code>{" "}
              may say why.
            </p>
          )
          : (
            <ul class="legend" aria-label="Legend">
              <li class="used">Route in use</li>
              <li>Link</li>
              <li class="weak">Weak</li>
              <li class="unknown">Not measured</li>
              <li class="request">Discovery</li>
            </ul>
          )}
      </div>
      <div key={api.node} class="cards" role="group" aria-label="Tables" tabIndex={0}>
        <Warnings status={isDown ? undefined : live.status} />
        {live.status?.guests && <Guests api={api} version={live.status} />}
        <Routes live={live} graph={graph} />
        <Discoveries discoveries={discoveries} />
        <Services api={api} graph={graph} services={live.services} />
        <Peers graph={graph} conversations={conversations} />
        <Doctor api={api} graph={graph} />
        <Links api={api} live={live} graph={graph} />
        <LinkChanges api={api} live={live} />
        <Report api={api} name={live.status?.name} />
      </div>
    </section>
  );
}
