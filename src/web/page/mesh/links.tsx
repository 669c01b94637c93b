// The links to the neighbours, measured every second for as long as someone asks for it.
import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Failure } from "../../../base/failure.ts";
import { formatLinkRate, formatLoss, formatSignal, isPoor } from "../../../control/link_grade.ts";
import {
  labelOf,
  type LinksView,
  LinkWatch,
  WATCH_INTERVAL,
  type WatchedLink,
} from "../../../control/link_watch.ts";
import type { LinkReport } from "../../../control/measure_reports.ts";
import type { Api } from "../api.ts";
import { useIsPageVisible } from "../hooks.ts";
import type { Live } from "../live.ts";
import { Notice } from "../notice.tsx";
import { Card } from "./card.tsx";
import type { Graph } from "./graph.ts";
import { Speed } from "./speed.tsx";

/** Seconds, and the pitch for one, two and three beeps. */
const TONE = { length: 0.1, spacing: 0.2, hertz: [880, 660, 330] } as const;

function sound(audio: AudioContext, beeps: number): void {
  for (let at = 0; at < beeps; at++) {
    const tone = new OscillatorNode(audio, { frequency: TONE.hertz[beeps - 1] });
    tone.connect(new GainNode(audio, { gain: 0.3 })).connect(audio.destination);
    tone.start(audio.currentTime + at * TONE.spacing);
    tone.stop(audio.currentTime + at * TONE.spacing + TONE.length);
  }
}

function tagOf({ grade }: WatchedLink): string {
  if (isPoor(grade)) return grade === "weak" ? "warning" : "bad";
  return grade === "good" ? "good" : "";
}

function Figures({ link }: { link: WatchedLink }): JSX.Element | null {
  if (link.grade === "lost") return null;
  return (
    <p class="hint">
      {!link.isTunnel && <span>Signal {formatSignal(link.signalDbm)}</span>}
      <span>Rate {formatLinkRate(link.rateKbps)}</span>
      <span>Loss {formatLoss(link.loss)}</span>
    </p>
  );
}

function Watch({ api }: { api: Api }): JSX.Element {
  const [isWatching, setWatching] = useState(false);
  const [audio, setAudio] = useState<AudioContext>();
  const [chosen, setChosen] = useState<string[]>([]);
  const [view, setView] = useState<LinksView>();
  const [failure, setFailure] = useState<Failure>();
  const latest = useRef({ audio, chosen });
  latest.current = { audio, chosen };
  // Someone who listens may well have put the page away.
  const isAttended = useIsPageVisible() || audio !== undefined;

  useEffect(() => {
    if (!isWatching || !isAttended) return;
    const watch = new LinkWatch();
    let timer: ReturnType<typeof setTimeout> | undefined;
    let isOver = false;
    async function read(): Promise<void> {
      const [startedAt, { audio, chosen: to }] = [performance.now(), latest.current];
      try {
        const links = await api.post<LinkReport[]>("links/measure", { isWatching: true, to });
        if (isOver) return;
        const next = watch.next(links, performance.now(), to);
        setView(next);
        setFailure(undefined);
        if (audio && audio === latest.current.audio) sound(audio, next.beeps);
      } catch (error) {
        if (isOver) return;
        setView(undefined);
        setFailure(error as Failure);
      }
      timer = setTimeout(read, startedAt + WATCH_INTERVAL - performance.now());
    }
    read();
    return () => {
      isOver = true;
      clearTimeout(timer);
      setView(undefined);
      setFailure(undefined);
    };
  }, [api, isWatching, isAttended]);
  useEffect(() => () => void audio?.close(), [audio]);

  function toggleSound(): void {
    // A browser lets a page sound only from a click on.
    const next = audio ? undefined : new AudioContext();
    if (next) sound(next, 1);
    if (next) setWatching(true);
    setAudio(next);
  }

  const choose = (label: string) =>
    setChosen(chosen.includes(label) ? chosen.filter((it) => it !== label) : [...chosen, label]);
  const links = view?.links ?? [];
  return (
    <Card title="Links" count={links.length}>
      {!isWatching && <p class="hint">Watch each neighbour's signal, rate and loss as you walk.</p>}
      {isWatching && !failure && links.length === 0 && (
        <p class="hint">No neighbour has answered yet.</p>
      )}
      <ul>
        {links.map((link) => (
          <li key={`${link.interface} ${link.address}`}>
            <label title={`${link.address} on ${link.interface}`}>
              {(links.length > 2 || chosen.length > 0) && (
                <input
                  type="checkbox"
                  checked={chosen.includes(labelOf(link))}
                  onChange={() => choose(labelOf(link))}
                />
              )}
              <bdi>{labelOf(link)}</bdi>
            </label>
            <span class={`tag ${tagOf(link)}`}>{link.words}</span>
            <Figures link={link} />
          </li>
        ))}
      </ul>
      <p class="advice" role="status">{view?.advice}</p>
      {links.length > 2 && !view?.advice && (
        <p class="hint">Tick two to find a relay's place between them.</p>
      )}
      <Notice problem={failure} />
      <form onSubmit={(event) => event.preventDefault()}>
        <button type="button" onClick={() => setWatching(!isWatching)}>
          {isWatching ? "Stop" : "Watch"}
        </button>
        <button type="button" aria-pressed={audio !== undefined} onClick={toggleSound}>
          Sound
        </button>
      </form>
    </Card>
  );
}

export function Links({ api, graph }: { api: Api; live: Live; graph: Graph }): JSX.Element {
  return (
    <>
      <Watch api={api} />
      <Speed api={api} graph={graph} />
    </>
  );
}
