// A speed test of the path to one node.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Failure } from "../../../base/failure.ts";
import type { SpeedReport } from "../../../control/measure_reports.ts";
import { describeSpeed } from "../../../control/speed_words.ts";
import type { Api } from "../api.ts";
import { Notice } from "../notice.tsx";
import { Card } from "./card.tsx";
import type { Graph } from "./graph.ts";

export function Speed({ api, graph }: { api: Api; graph: Graph }): JSX.Element {
  const [name, setName] = useState("");
  const [outcome, setOutcome] = useState<
    { isTesting?: true; report?: SpeedReport; failure?: Failure }
  >({});
  const { isTesting, report, failure } = outcome;

  async function test(event: Event): Promise<void> {
    event.preventDefault();
    if (isTesting) return;
    setOutcome({ isTesting: true });
    setOutcome(
      await api.post<SpeedReport>("speed", { name: name.trim() })
        .then((report) => ({ report }), (failure: Failure) => ({ failure })),
    );
  }

  return (
    <Card title="Speed">
      <div role="status">
        {report
          ? (
            <table>
              <tbody>
                {describeSpeed(report).map(([heading, value]) => (
                  <tr key={heading}>
                    <th scope="row">{heading}</th>
                    <td>{value}</td>
                  </tr>
                ))}
              </tbody>
            </table>
          )
          : <p class="hint">A test fills the path to a node for some seconds each way.</p>}
      </div>
      <form onSubmit={test}>
        <input
          aria-label="Node to test"
          placeholder="A node's name"
          list="speed-nodes"
          required
          spellcheck={false}
          autocapitalize="none"
          value={name}
          onInput={({ currentTarget }) => setName(currentTarget.value)}
        />
        <datalist id="speed-nodes">
          {graph.nodes.filter(({ hops }) => hops).map((it) => (
            <option key={it.fingerprint} value={it.name} />
          ))}
        </datalist>
        <button type="submit" aria-disabled={isTesting}>{isTesting ? "Testing…" : "Test"}</button>
      </form>
      <Notice problem={failure} />
    </Card>
  );
}
