// Saves a report for a maintainer, and lists what is in it.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Contents } from "../../../report/contents.ts";
import type { Problem } from "../../protocol.ts";
import { type Api, problemOf } from "../api.ts";
import { download } from "../chat/attachment.tsx";
import { Notice, WithCode } from "../notice.tsx";
import { Card } from "./card.tsx";

export function Report({ api, name }: { api: Api; name: string | undefined }): JSX.Element {
  const [contents, setContents] = useState<Contents>();
  const [isBusy, setBusy] = useState(false);
  const [problem, setProblem] = useState<Problem>();

  async function save(): Promise<void> {
    if (isBusy) return;
    setBusy(true);
    setProblem(undefined);
    await api.post<Contents & { archive: string }>("report", {}).then(
      ({ archive, ...contents }) => {
        const bytes = Uint8Array.from(atob(archive), (it) => it.charCodeAt(0));
        download(new Blob([bytes]), `${name ?? "fieldhop"}-report.tar.gz`);
        setContents(contents);
      },
      (failure) => setProblem(problemOf(failure)),
    );
    setBusy(false);
  }

  const line = (file: string, text: string) => (
    <li key={file}>
      <p>
        {file}
        <small>
          <WithCode text={text} />
        </small>
      </p>
    </li>
  );
  return (
    <Card title="Report">
      <p class="hint">
        For a maintainer: this laptop's radio, settings, tables and log, with no key, passphrase,
        token, message or position.
      </p>
      {contents && (
        <ul class="findings" aria-label="What the report has">
          {contents.taken.map(({ file, about }) => line(file, about))}
          {contents.leftOut.map(({ file, reason }) => line(file, `left out: ${reason}`))}
        </ul>
      )}
      <form onSubmit={(event) => (event.preventDefault(), save())}>
        <button type="submit" aria-disabled={isBusy}>
          {isBusy ? "Gathering…" : "Save a report"}
        </button>
      </form>
      <Notice problem={problem} />
    </Card>
  );
}
