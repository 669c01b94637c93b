// Asks the mesh what has become of a node, how the path to one is, or how everything is.
import { Failure } from "../../base/failure.ts";
import { NODE_NAME } from "../../base/values.ts";
import { weakestFirst } from "../../control/link_grade.ts";
import type {
  AbsentReport,
  MeshReport,
  NodeName,
  PathReport,
} from "../../control/reach_reports.ts";
import type { PeerReport } from "../../control/reports.ts";
import type { Contact, Contacts } from "../contacts.ts";
import type { Directory } from "../directory.ts";
import { fingerprint as fingerprintSchema, isSameName } from "../fields.ts";
import { fingerprintOf } from "../keys.ts";
import type { Finished, Survey } from "../survey.ts";
import { unpackFigures } from "../views.ts";
import { judgeMesh, judgePath } from "./findings.ts";
import { MeshGraph } from "./mesh_graph.ts";
import type { Whereabouts } from "./whereabouts.ts";

export interface ExaminerHost {
  readonly contacts: Contacts;
  readonly directory: Pick<Directory, "peers" | "named" | "report" | "self">;
  readonly survey: Pick<Survey, "inquire">;
  readonly whereabouts: Whereabouts;
  isInMesh(address: string): boolean;
  /** The key of whoever answers there, if anyone does. It takes some seconds if nobody does. */
  keyAt(address: string, port: number): Promise<string | undefined>;
  pause(): Promise<void>;
}

export class Examiner {
  #mesh: Promise<MeshReport> | undefined;

  constructor(private readonly host: ExaminerHost) {}

  async everyone(): Promise<{ here: PeerReport[]; absent: AbsentReport[] }> {
    const { directory, whereabouts } = this.host;
    const peers = await directory.peers();
    const missing = whereabouts.absent(peers).map(({ fingerprint }) => fingerprint);
    if (missing.length === 0) return { here: peers, absent: [] };
    const late = (await this.seek(missing)).filter(({ view }) =>
      missing.includes(fingerprintOf(view.key))
    );
    const here = [
      ...peers,
      ...late.map(({ view, hops }) => directory.report({ card: view, hops })),
    ];
    return { here, absent: whereabouts.absent(here) };
  }

  /** These answer, or else their last neighbours tell of them. */
  async seek(fingerprints: string[]): Promise<Finished[]> {
    const seeks = this.host.whereabouts.namesFor(fingerprints);
    const isEnough = (graph: MeshGraph) => fingerprints.every((it) => graph.node(it));
    return (await this.#inquire(false, seeks, fingerprints, isEnough)).answers;
  }

  /** Concurrent callers share one inquiry. */
  mesh(): Promise<MeshReport> {
    return this.#mesh ??= this.#examineMesh().finally(() => this.#mesh = undefined);
  }

  async path(given: string): Promise<PathReport> {
    const { whereabouts, isInMesh, directory: { self } } = this.host;
    const name = given.replace(/\.mesh\.?$/i, "");
    if (isSameName(name, self.name) || [self.fingerprint, ...self.addresses].includes(name)) {
      return reportOn((await this.#inquire(true, [], [])).graph, self, {});
    }
    const contact = await this.#find(name);
    if (!contact) return await this.#pathToUnmet(name);
    const [address] = contact.addresses.filter(isInMesh);
    const seeks = [...address ? [address] : [], ...whereabouts.namesFor([contact.fingerprint])];
    const traffic = { isWanted: address !== undefined, hasAnswered: false };
    // The routers on the way name their next hops only for a route in use.
    (async () => {
      for (; traffic.isWanted; await this.host.pause()) {
        if (await this.host.keyAt(address, contact.port) === contact.key) {
          traffic.hasAnswered = true;
        }
      }
    })();
    const isEnough = (graph: MeshGraph) =>
      !!graph.node(contact.fingerprint) && !!graph.routeTo(contact.fingerprint, address);
    const { graph } = await this.#inquire(true, seeks, [contact.fingerprint], isEnough)
      .finally(() => traffic.isWanted = false);
    const isReachable = traffic.hasAnswered || graph.node(contact.fingerprint) !== undefined;
    return reportOn(
      graph,
      contact,
      isReachable ? { address } : { absent: whereabouts.absenceOf(contact) },
    );
  }

  async #examineMesh(): Promise<MeshReport> {
    const { whereabouts } = this.host;
    const expected = whereabouts.known.map(({ fingerprint }) => fingerprint);
    const { graph: { nodes, links, splits } } = await this.#inquire(true, [], expected);
    const report = { nodes, links, splits, absent: whereabouts.absent(nodes) };
    return { findings: judgeMesh(report), ...report };
  }

  async #find(name: string): Promise<Contact | undefined> {
    const { contacts, directory, whereabouts } = this.host;
    const current = () => {
      const named = whereabouts.known.filter((it) => isSameName(it.name, name));
      return named.length === 1 ? named[0] : contacts.find(name);
    };
    if (!current() && NODE_NAME.test(name)) await directory.named(name);
    const contact = current();
    if (!contact?.visit) return contact;
    const host = contacts.get(contact.visit.host)?.name ?? directory.self.name;
    throw new Failure(
      `${contact.name} is a guest, last at ${host}`,
      `Run \`fieldhop doctor ${host}\`, or \`fieldhop guests\` there.`,
    );
  }

  /** Another node may have had it in range. */
  async #pathToUnmet(name: string): Promise<PathReport> {
    const unknown = new Failure(
      `No node named ${JSON.stringify(name)} has been met`,
      "`fieldhop peers` lists the nodes, and `ip link` the interfaces.",
    );
    if (!NODE_NAME.test(name)) throw unknown;
    const { answers, graph } = await this.#inquire(true, [name], []);
    const node = graph.nodes.find((it) => isSameName(it.name, name));
    if (node) return reportOn(graph, node, {});
    const [last] = answers.flatMap(({ view, time }) =>
      (view.heard ?? []).filter(([id, it]) =>
        isSameName(it ?? "", name) && fingerprintSchema.safeParse(id).success
      ).map(([fingerprint, , age, figures]) => ({
        fingerprint,
        msAgo: Math.round(age + answers[0].time - time),
        beside: {
          name: view.name,
          fingerprint: fingerprintOf(view.key),
          link: unpackFigures(figures),
        },
      }))
    ).sort((a, b) => a.msAgo - b.msAgo);
    if (!last) throw unknown;
    const { fingerprint, msAgo, beside } = last;
    const absent = {
      name,
      fingerprint,
      addresses: [],
      lastHeard: new Date(Date.now() - msAgo).toISOString(),
      lastHeardMsAgo: msAgo,
      hasLeft: false,
      beside: { ...beside, msAgo },
    };
    return reportOn(graph, absent, { absent });
  }

  async #inquire(
    isThorough: boolean,
    seeks: string[],
    expected: string[],
    isEnough?: (graph: MeshGraph) => boolean,
  ): Promise<{ answers: Finished[]; graph: MeshGraph }> {
    const { survey, whereabouts } = this.host;
    const graphOf = (answers: Finished[]) => new MeshGraph(answers, (it) => whereabouts.nodeAt(it));
    const answers = await survey.inquire({
      isThorough,
      seeks,
      expected,
      isEnough: isEnough && ((it) => isEnough(graphOf(it))),
    });
    const graph = graphOf(answers);
    for (const it of expected) {
      const isLinked = graph.linksOf(it).some(({ grade }) => grade !== "lost");
      if (!graph.node(it) && !isLinked) whereabouts.away(it);
    }
    return { answers, graph };
  }
}

function reportOn(
  graph: MeshGraph,
  { name, fingerprint }: NodeName,
  { address, absent }: { address?: string; absent?: AbsentReport },
): PathReport {
  const neighbor = absent?.beside && graph.node(absent.beside.fingerprint);
  const route = address === undefined ? undefined : graph.routeTo(fingerprint, address);
  const path = route ?? graph.bestPathTo(fingerprint) ??
    (neighbor && graph.bestPathTo(neighbor.fingerprint)) ?? [];
  const ranked = path.toSorted(weakestFirst);
  const hasWorst = path.length > 0 &&
    (ranked[0].grade !== "good" || weakestFirst(ranked[0], ranked.at(-1)!) < 0);
  const report = {
    name,
    fingerprint,
    isReachable: !absent,
    path,
    isRouteInUse: route !== undefined,
    worst: hasWorst ? path.indexOf(ranked[0]) : undefined,
    node: graph.node(fingerprint),
    absent,
    neighbor: neighbor && { ...neighbor, links: graph.linksOf(neighbor.fingerprint) },
  };
  return { findings: judgePath(report, graph.nodes), ...report };
}
