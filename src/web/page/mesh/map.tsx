import type { JSX } from "preact";
import { useMemo, useRef } from "preact/hooks";
import { counted } from "../../../base/units.ts";
import { shortFingerprint } from "../../../control/chat_reports.ts";
import { describeAbsence, formatSpan } from "../../../control/reach_words.ts";
import type { DemoLink } from "../../protocol.ts";
import { useSize } from "../hooks.ts";
import { initials, tint } from "../person.tsx";
import type { Ripple } from "./discoveries.ts";
import type { Graph, GraphNode } from "./graph.ts";
import { arrange, fit, type Places, type Point, spacing } from "./layout.ts";
import { MapLink } from "./map_link.tsx";
import { pressable } from "./pressable.ts";

/** The spacing in pixels from which nodes are drawn in full, and from which they show a name. */
const [ROOMY, NAMED] = [76, 40];
const MAX_LABELLED_LINKS = 16;
const MAX_LABEL = 14;

interface NodeProps {
  node: GraphNode;
  place: Point;
  gap: number;
  isSought: boolean;
  ripples: Ripple[];
  onOpen: (() => void) | undefined;
}

export function distanceOf({ hops }: GraphNode): string {
  return hops === undefined ? "out of reach" : hops === 0 ? "you" : counted(hops, "hop");
}

function MapNode({ node, place, gap, isSought, ripples, onOpen }: NodeProps): JSX.Element {
  const { name, fingerprint, addresses, hops, absence } = node;
  const isRoomy = gap >= ROOMY;
  const radius = isRoomy ? 18 : gap >= NAMED ? 9 : 6;
  const description = `${name} ${shortFingerprint(fingerprint)}, ${distanceOf(node)}`;
  const label = name.length > MAX_LABEL ? `${name.slice(0, MAX_LABEL - 1)}…` : name;
  const isLabelled = isRoomy ? initials(name) !== name : gap >= NAMED || hops === 0;
  return (
    <g
      class={`node ${hops === 0 ? "own" : ""} ${hops === undefined ? "lost" : ""}`}
      data-node={name}
      style={{ ...tint(fingerprint), translate: `${place.x}px ${place.y}px` }}
      {...onOpen ? pressable(undefined, onOpen) : { role: "img" }}
    >
      <title>
        {[
          onOpen ? `Write to ${description}` : description,
          ...absence ? [describeAbsence(absence)] : [],
          ...addresses,
        ].join("\n")}
      </title>
      {ripples.map(({ serial, kind }) => (
        <circle
          key={serial}
          class={`ripple ${kind}`}
          r={radius}
        />
      ))}
      {isSought && <circle class="sought" r={radius + 6} pathLength={24} />}
      <circle class="disc" r={radius} />
      {isRoomy && <text class="initials">{initials(name)}</text>}
      {isLabelled && <text class="label" y={radius + 12}>{label}</text>}
      {isRoomy && (
        <text y={radius + (isLabelled ? 27 : 14)}>
          {absence
            ? `away ${formatSpan(absence.lastHeardMsAgo)}`
            : hops === undefined
            ? "away"
            : distanceOf(node)}
        </text>
      )}
    </g>
  );
}

interface Props {
  graph: Graph;
  ripples: Ripple[];
  /** The fingerprints to which a route is being sought. */
  sought: string[];
  opener(fingerprint: string): (() => void) | undefined;
  onSwitch(link: DemoLink): void;
}

export function MeshMap({ graph, ripples, sought, opener, onSwitch }: Props): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  const size = useSize(box);
  const arranged = useRef<Places>(new Map());
  const shape = [
    ...graph.nodes.map((it) => it.fingerprint),
    ...graph.links.map((it) => `${it.ends}`),
  ].sort().join();
  useMemo(() => arranged.current = arrange(graph, arranged.current), [shape]);
  const places = fit(arranged.current, size);
  const names = new Map(graph.nodes.map(({ fingerprint, name }) => [fingerprint, name]));
  const gap = spacing(places);
  const isSparse = gap >= ROOMY && graph.links.length <= MAX_LABELLED_LINKS;
  const labels = isSparse ? "all" : gap >= NAMED ? "poor" : "none";
  return (
    <div class="map" ref={box}>
      {size.width > 0 && (
        <svg role="group" aria-label="Map of the mesh">
          {graph.links.map((link) => (
            <MapLink
              key={`${link.ends}`}
              link={link}
              names={link.ends.map((end) => names.get(end)!)}
              ends={link.ends.map((end) => places.get(end)!)}
              labels={labels}
              onSwitch={onSwitch}
            />
          ))}
          {graph.nodes.map((node) => (
            <MapNode
              key={node.fingerprint}
              node={node}
              gap={gap}
              place={places.get(node.fingerprint)!}
              isSought={sought.includes(node.fingerprint)}
              ripples={ripples.filter(({ at }) => at === node.fingerprint)}
              onOpen={opener(node.fingerprint)}
            />
          ))}
        </svg>
      )}
    </div>
  );
}
