// The router's warnings, and what `doctor` finds of a path or of the whole mesh.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { type Finding, findingOf } from "../../../control/finding.ts";
import { isPoor } from "../../../control/link_grade.ts";
import type {
  LinkReport,
  MeshReport,
  NodeReport,
  PathReport,
} from "../../../control/reach_reports.ts";
import { describeHealth, formatFigures, formatLastTrue } from "../../../control/reach_words.ts";
import { allWarnings, type Status } from "../../../control/reports.ts";
import type { Problem } from "../../protocol.ts";
import { type Api, problemOf } from "../api.ts";
import { formatClock, inOrder } from "../format.ts";
import { Notice, WithCode } from "../notice.tsx";
import { Card } from "./card.tsx";
import type { Graph } from "./graph.ts";

const TAGS = { ok: "good", warn: "warning", fail: "bad" };
const HEALTH = ["Version", "Battery", "Clock", "Uplink"];

function Findings({ findings }: { findings: Finding[] }): JSX.Element {
  return (
    <ul class="findings">
      {findings.map((it, index) => (
        <li key={index}>
          <span class={`tag ${TAGS[it.verdict]}`}>{it.verdict}</span>
          <p>
            <bdi>{it.text}</bdi>
            {formatLastTrue(it)}
            {it.remedies.map((remedy) => (
              <small key={remedy}>
                <WithCode text={remedy} />
              </small>
            ))}
          </p>
        </li>
      ))}
    </ul>
  );
}

export function Warnings({ status }: { status: Status | undefined }): JSX.Element | null {
  const warnings = status ? allWarnings(status) : [];
  if (warnings.length === 0) return null;
  return (
    <Card title="Warnings" count={warnings.length}>
      <Findings findings={warnings.map(findingOf)} />
    </Card>
  );
}

function LinkList(
  { title, links, worst }: { title: string; links: LinkReport[]; worst?: number },
): JSX.Element | null {
  if (links.length === 0) return null;
  return (
    <>
      <h4>{title}</h4>
      <ol class="findings" aria-label={title}>
        {links.map((it, index) => (
          <li key={index}>
            <span
              class={`tag ${isPoor(it.grade) ? "warning" : it.grade === "unknown" ? "" : "good"}`}
            >
              {it.grade}
            </span>
            <p>
              {it.from.name} – {it.to.name} {index === worst && <strong>worst</strong>}
              <small>{formatFigures(it)}</small>
            </p>
          </li>
        ))}
      </ol>
    </>
  );
}

function NodeList({ nodes }: { nodes: NodeReport[] }): JSX.Element {
  return (
    <>
      <h4>Nodes</h4>
      <ul class="findings" aria-label="Nodes">
        {nodes.map((node) => (
          <li key={node.fingerprint}>
            <p>
              {node.name}
              <small>
                {describeHealth(node).map((it, at) => `${HEALTH[at]}: ${it}`).join(" · ")}
              </small>
            </p>
          </li>
        ))}
      </ul>
    </>
  );
}

function Result({ report }: { report: MeshReport | PathReport }): JSX.Element {
  return (
    <>
      <Findings findings={report.findings} />
      {"path" in report
        ? (
          <LinkList
            title={report.isRouteInUse
              ? "Path"
              : report.isReachable
              ? "Likely path"
              : "Path so far"}
            links={report.path}
            worst={report.worst}
          />
        )
        : (
          <>
            <LinkList title="Weakest first" links={report.links} />
            <NodeList nodes={report.nodes} />
          </>
        )}
    </>
  );
}

export function Doctor({ api, graph }: { api: Api; graph: Graph }): JSX.Element {
  const [chosen, setChosen] = useState("");
  const [isAsking, setAsking] = useState(false);
  const [outcome, setOutcome] = useState<
    { report?: MeshReport | PathReport; problem?: Problem; time?: string }
  >({});

  async function examine(event: Event): Promise<void> {
    event.preventDefault();
    if (isAsking) return;
    setAsking(true);
    setOutcome({});
    const asking = chosen
      ? api.post<PathReport>("doctor/path", { name: chosen })
      : api.post<MeshReport>("doctor/mesh", {});
    setOutcome(
      await asking.then(
        (report) => ({ report, time: new Date().toISOString() }),
        (failure) => ({ problem: problemOf(failure) }),
      ),
    );
    setAsking(false);
  }

  const others = [...graph.nodes, ...graph.undrawn ?? []].filter(({ hops }) => hops !== 0)
    .sort((a, b) => inOrder(a.name, b.name));
  return (
    <Card title="Doctor" count={outcome.time && `at ${formatClock(outcome.time)}`}>
      <form onSubmit={examine}>
        <select
          aria-label="What to examine"
          value={chosen}
          onChange={({ currentTarget }) => setChosen(currentTarget.value)}
        >
          <option value="">The whole mesh</option>
          {others.map(({ name, fingerprint, hops }) => (
            <option key={fingerprint} value={fingerprint}>
              {name}
              {hops === undefined ? " (away)" : ""}
            </option>
          ))}
        </select>
        <button type="submit" aria-disabled={isAsking}>
          {isAsking ? "Measuring…" : "Examine"}
        </button>
      </form>
      <Notice problem={outcome.problem} />
      <div role="status">{outcome.report && <Result report={outcome.report} />}</div>
    </Card>
  );
}
