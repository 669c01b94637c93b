import type { JSX } from "preact";
import { gradeLink, isPoor } from "../../../control/link_grade.ts";
import { describeAbsence, formatFigures } from "../../../control/reach_words.ts";
import type { DemoLink } from "../../protocol.ts";
import { ICONS } from "../icon.tsx";
import type { GraphLink } from "./graph.ts";
import type { Point } from "./layout.ts";
import { pressable } from "./pressable.ts";

interface Props {
  link: GraphLink;
  names: string[];
  ends: Point[];
  /** Which links there is room to label. */
  labels: "all" | "poor" | "none";
  onSwitch(link: DemoLink): void;
}

function conditionOf(
  { demo, ways, figures }: GraphLink,
): "cut" | "lost" | "one-way" | "weak" | "unknown" | "good" {
  if (demo && !demo.isUp) return "cut";
  if (ways < 2) return ways === 0 ? "lost" : "one-way";
  const { grade } = gradeLink(figures);
  return isPoor(grade) ? "weak" : grade === "unknown" ? grade : "good";
}

export function MapLink({ link, names, ends: [a, b], labels, onSwitch }: Props): JSX.Element {
  const { demo, senders, figures, absence, roundTripMs } = link;
  const condition = conditionOf(link);
  const isUsed = senders.length > 0 && condition !== "cut" && condition !== "lost";
  const trouble = { cut: "cut", lost: "", "one-way": "one way" }[condition as string];
  const quality = trouble ??
    (figures.loss === undefined ? "?" : `${Math.round(100 * (1 - figures.loss))}%`);
  const description = [
    `${names.join(" and ")}: ${trouble === "" ? "not heard" : trouble ?? formatFigures(figures)}`,
    absence && condition === "lost" && `${absence.name} ${describeAbsence(absence)}`,
    roundTripMs !== undefined && `round trip ${roundTripMs} ms`,
    isUsed && "in use",
  ].filter(Boolean).join(", ");

  const line = (from: Point, to: Point) => `M${from.x} ${from.y}L${to.x} ${to.y}`;
  // The label stands beside the line, on its upper side.
  const angle = Math.atan((b.y - a.y) / (b.x - a.x || 1e-6));
  const [sin, cos, gap] = [Math.sin(angle), Math.cos(angle), demo ? 22 : 13];
  const role = demo
    ? pressable(
      `${demo.isUp ? "Cut" : "Restore"} the link between ${demo.a} and ${demo.b}`,
      () => onSwitch({ ...demo, isUp: !demo.isUp }),
    )
    : { role: "img" as const, "aria-label": description };
  return (
    <g class={`link ${condition} ${isUsed ? "used" : ""}`} data-link={names.toSorted().join(" ")}>
      <title>{description}</title>
      <path class="wire" d={line(a, b)} />
      {isUsed &&
        senders.map((from) => (
          <path key={from} class="flow" d={from === link.ends[0] ? line(a, b) : line(b, a)} />
        ))}
      <g
        class="middle"
        style={{ translate: `${(a.x + b.x) / 2}px ${(a.y + b.y) / 2}px` }}
        {...role}
      >
        <circle class="target" r={22} />
        {(labels === "all" || labels === "poor" && !["good", "unknown"].includes(condition)) && (
          <text x={sin * (gap + 10)} y={-cos * gap}>{quality}</text>
        )}
        {demo && (
          <>
            <circle class="knob" r={12} />
            <path
              class="glyph"
              d={ICONS[demo.isUp ? "cut" : "plus"]}
              transform="scale(.6) translate(-12 -12)"
            />
          </>
        )}
      </g>
    </g>
  );
}
