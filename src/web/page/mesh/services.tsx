// What the mesh offers, and what this laptop does.
import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { counted } from "../../../base/units.ts";
import type {
  OwnServiceReport,
  ServiceChange,
  ServiceReport,
} from "../../../extensions/service_reports.ts";
import type { Problem } from "../../protocol.ts";
import { type Api, problemOf } from "../api.ts";
import { useIsPageVisible, useReload } from "../hooks.ts";
import { Notice, WithCode } from "../notice.tsx";
import { ServiceLink } from "../service_link.tsx";
import { Card, Place, Table } from "./card.tsx";
import { type Graph, nodeAt } from "./graph.ts";

/** Milliseconds between two surveys, and after one that failed. */
const PAUSE = { usual: 10_000, failed: 3_000 } as const;

interface Props {
  api: Api;
  graph: Graph;
  services: ServiceReport[];
}

/**
 * Asks only while the page is in sight. What is found comes with the next list, so this gives what to
 * say if that is empty.
 */
function useSurveys(api: Api): string {
  const isVisible = useIsPageVisible();
  const [outcome, setOutcome] = useState("Asking what is offered…");
  useEffect(() => {
    let [timer, isWanted] = [undefined as ReturnType<typeof setTimeout> | undefined, isVisible];
    async function ask(): Promise<void> {
      const hasAsked = await api.post("services/survey", {}).then(() => true, () => false);
      setOutcome(
        hasAsked ? "No node in reach lists a service." : "The mesh cannot be asked just now.",
      );
      if (isWanted) timer = setTimeout(ask, hasAsked ? PAUSE.usual : PAUSE.failed);
    }
    if (isWanted) ask();
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [api, isVisible]);
  return outcome;
}

interface FieldProps {
  label: string;
  example: string;
  value: string;
  onValue(value: string): void;
}

function PortField({ label, example, value, onValue }: FieldProps): JSX.Element {
  return (
    <input
      aria-label={label}
      placeholder={example}
      required
      spellcheck={false}
      autocapitalize="none"
      value={value}
      onInput={({ currentTarget }) => onValue(currentTarget.value)}
    />
  );
}

function Locate({ api, tell }: { api: Api; tell(problems: Problem[]): void }): JSX.Element {
  const [wanted, setWanted] = useState("");
  const [isSearching, setSearching] = useState(false);
  async function locate(event: Event): Promise<void> {
    event.preventDefault();
    if (isSearching) return;
    setSearching(true);
    tell([]);
    const service = wanted.trim();
    const nobody = {
      error: `Nobody offers ${service}`,
      remedy: "A provider needs `--service`, and a program that listens.",
    };
    tell(
      await api.locate(service).then((found) => found.length ? [] : [nobody], (it) => [
        problemOf(it),
      ]),
    );
    setSearching(false);
  }
  return (
    <form onSubmit={locate}>
      <PortField label="Service" example="tcp/8080" value={wanted} onValue={setWanted} />
      <button type="submit" aria-disabled={isSearching}>
        {isSearching ? "Locating…" : "Locate"}
      </button>
    </form>
  );
}

/** `onOffer` says whether it was taken. */
function Offer(
  { onOffer }: { onOffer(offer: { service: string; title: string }): Promise<boolean> },
): JSX.Element {
  const [service, setService] = useState("");
  const [title, setTitle] = useState("");
  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    if (!await onOffer({ service, title })) return;
    setService("");
    setTitle("");
  }
  return (
    <details>
      <summary>Offer one from this laptop</summary>
      <form onSubmit={submit}>
        <PortField label="Port to offer" example="tcp/8080" value={service} onValue={setService} />
        <input
          aria-label="Its title"
          placeholder="Title"
          dir="auto"
          value={title}
          onInput={({ currentTarget }) => setTitle(currentTarget.value)}
        />
        <button type="submit">Offer</button>
      </form>
      <p class="hint">
        <WithCode text="It stays, across restarts, until you remove it. A web page may have a path, as in `http/8080/maps/`." />
      </p>
    </details>
  );
}

export function Services({ api, graph, services }: Props): JSX.Element {
  const otherwise = useSurveys(api);
  const [own, setOwn] = useState<OwnServiceReport[]>([]);
  const [problems, setProblems] = useState<Problem[]>([]);
  const loadOwn = async () => setOwn(await api.get("services/own"));
  useReload(loadOwn, [api, services]);

  const change = (action: "add" | "remove", body: object) =>
    api.post<ServiceChange>(`services/${action}`, body).then(({ warnings }) => {
      setProblems(warnings.map(({ text, remedy }) => ({ error: text, remedy })));
      return true;
    }, (failure) => {
      setProblems([problemOf(failure)]);
      return false;
    });
  const remove = (service: string) => (
    <button
      type="button"
      class="link"
      aria-label={`Remove ${service}`}
      onClick={() => change("remove", { service })}
    >
      Remove
    </button>
  );

  const rows = services.map((it) => (
    <tr key={`${it.service} ${it.address} ${it.name}`}>
      <td>
        <ServiceLink {...it} />
      </td>
      <td>
        <Place name={it.name ?? nodeAt(graph, it.address)?.name} address={it.address} />
      </td>
      <td>{it.isOwn ? remove(it.service) : counted(it.hops, "hop")}</td>
    </tr>
  ));
  const waiting = own.flatMap(({ service, title, problem }) =>
    !problem ? [] : (
      <tr key={service}>
        <td colSpan={2}>
          <ServiceLink service={service} title={title} />
          <p class="hint">
            <WithCode text={`${problem.text}. ${problem.remedy}`} />
          </p>
        </td>
        <td>{remove(service)}</td>
      </tr>
    )
  );
  return (
    <Card title="Services" count={services.length}>
      <Table
        columns={["Service", "Provider", "Distance"]}
        rows={[...waiting, ...rows]}
        otherwise={otherwise}
      />
      <Locate api={api} tell={setProblems} />
      <Offer onOffer={(offer) => change("add", offer)} />
      {problems.map((it) => <Notice key={it.error} problem={it} />)}
    </Card>
  );
}
