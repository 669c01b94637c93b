// Puts together what knows who is in reach: the surveys, the sightings and the events of peers.
import { setTimeout as sleep } from "node:timers/promises";
import { readSysctl } from "../../ffi/kernel_files.ts";
import { bootTime } from "../../ffi/poll.ts";
import type { Arrival } from "../aodv/events.ts";
import type { Audience } from "../aodv/flood/payload_flooding.ts";
import { IN_RANGE_TIME } from "../aodv/flood/reach.ts";
import type { Handlers } from "../base/command.ts";
import { type Environment, realEnvironment } from "../base/environment.ts";
import type { PeerCommands } from "../control/commands.ts";
import type { NodeName } from "../control/reach_reports.ts";
import type { Happening, RoutingStatus, Status } from "../control/reports.ts";
import type { Contacts } from "../directory/contacts.ts";
import type { Directory } from "../directory/directory.ts";
import { fingerprintOf } from "../directory/keys.ts";
import {
  type Card,
  type DirectoryMessage,
  type GuestNews,
  MAX_LAG,
  type View,
} from "../directory/messages.ts";
import { bare, OwnView } from "../directory/own_view.ts";
import { Examiner, type ExaminerHost } from "../directory/reach/examiner.ts";
import { NeighborWatch } from "../directory/reach/neighbor_watch.ts";
import { Sightings } from "../directory/reach/sightings.ts";
import { Whereabouts } from "../directory/reach/whereabouts.ts";
import { Survey } from "../directory/survey.ts";
import { healthOf } from "./health.ts";
import type { Routing } from "./routing_thread.ts";

export interface ReachHost extends Pick<ExaminerHost, "isInMesh" | "keyAt"> {
  readonly routing: Routing;
  readonly contacts: Contacts;
  readonly directory: Directory;
  self(): NodeName;
  key(): string;
  status(): Promise<Status>;
  guests(): GuestNews | undefined;
  viewed(view: View): void;
  publish(happening: Happening): void;
  broadcast(message: DirectoryMessage, audience?: Audience): void;
}

/** Requests a second on each link, which tell a loss of a tenth from none within the measurement. */
const CHECK_RATE = 25;
/** Surveys in a row that must miss a node before it is sought, since one flood can be lost. */
const MISSED_SURVEYS = 2;
/** Milliseconds between the packets that keep a route in use while it is examined. */
const TRAFFIC_PAUSE = 1_000;
/** Milliseconds of round trip from which a link is slow. A busy radio's is often long for a moment. */
const SLOW = { tunnel: 100, other: 300 } as const;
/** The latest. The map is sent to the page every other second. */
const ABSENT_ON_MAP = 64;
const CARD_ADDRESSES = 4;

/** A laptop's sleep counts. The timers do not keep a program that embeds the router alive. */
const env: Environment = {
  ...realEnvironment,
  get now() {
    return bootTime();
  },
  get timeOfDay() {
    return Date.now();
  },
  after(delay, action) {
    const timer = setTimeout(action, delay);
    Deno.unrefTimer(timer);
    return { cancel: () => clearTimeout(timer) };
  },
};

export function loadSightings(
  stateDir: string,
  network: string,
  warn: (text: string) => void,
): Promise<Sightings> {
  return Sightings.load(stateDir, {
    env,
    boot: readSysctl("kernel/random/boot_id"),
    network,
    warn,
  });
}

export class ReachServices {
  /** Whether anyone follows the events. If not, nothing is sent for their sake. */
  isFollowed = false;
  readonly whereabouts: Whereabouts;
  readonly #survey: Survey;
  readonly #examiner: Examiner;
  readonly #watch: NeighborWatch;
  #linkAddresses: string[] = [];
  #tunnelRoundTrip = 0;
  #isClosed = false;

  constructor(private readonly sightings: Sightings, private readonly host: ReachHost) {
    const { routing } = host;
    const whereabouts = this.whereabouts = new Whereabouts({
      ...host,
      env,
      sightings,
      check: async (it) => void (this.#isClosed || await this.#examiner.seek(it).catch(() => {})),
    });
    const watch = this.#watch = new NeighborWatch({
      env,
      neighbors: () => routing.ask("checkedLinks"),
      heard: (neighbor, time) => whereabouts.heardDirectly(neighbor, time),
    });
    const own = new OwnView({
      ...host,
      tables: async () => {
        const all = await Promise.all([routing.ask("status"), watch.read(), routing.ask("routes")]);
        this.linksChanged(all[0]);
        return all;
      },
      health: async () => healthOf(await host.status(), (it) => whereabouts.nodeAt(it)?.name),
      formerNeighbors: (...given) => whereabouts.formerNeighbors(...given),
      ownLag: () => this.#ownLag,
      probe: () => routing.tell("probe"),
      measure: (durationMs, seeks) =>
        routing.tell("checkLinks", {
          durationMs,
          perSecond: CHECK_RATE,
          isEveryone: true,
          first: seeks,
        }),
    });
    const survey = this.#survey = new Survey({
      env,
      own,
      lag: () => this.lag,
      size: () => whereabouts.here.length,
      broadcast: host.broadcast,
      heard: (view, arrival) => {
        if (view.key !== host.key()) {
          host.viewed(view);
          whereabouts.heard(fingerprintOf(view.key), view, arrival);
        }
        whereabouts.viewed(view);
      },
    });
    const pause = () => sleep(TRAFFIC_PAUSE, undefined, { ref: false });
    this.#examiner = new Examiner({ ...host, survey, whereabouts, pause });
  }

  /** The milliseconds that the mesh's slow links add to an answer. */
  get lag(): number {
    // The far end of this node's own slow link may not have been heard yet.
    return Math.max(this.sightings.lag + (this.#ownLag ?? 0), 2 * (this.#ownLag ?? 0));
  }

  get handlers(): Handlers<
    Pick<PeerCommands, "peers" | "peers.all" | "topology" | "doctor.mesh" | "doctor.path">
  > {
    const { whereabouts } = this;
    return {
      peers: async () => {
        const peers = await this.host.directory.peers();
        for (const { fingerprint } of whereabouts.absent(peers)) this.#missed(fingerprint);
        return peers;
      },
      "peers.all": () => this.#examiner.everyone(),
      topology: async () => {
        const topology = await this.#survey.run();
        const absent = whereabouts.absent(topology.nodes).slice(0, ABSENT_ON_MAP);
        for (const it of absent) whereabouts.presence.missed(it.fingerprint, MISSED_SURVEYS);
        return { ...topology, absent };
      },
      "doctor.mesh": () => this.#examiner.mesh(),
      "doctor.path": ({ name }) => this.#examiner.path(name),
    };
  }

  get #ownLag(): number | undefined {
    const [tunnel, other] = [this.#tunnelRoundTrip, this.#watch.roundTripMs];
    const isSlow = tunnel >= SLOW.tunnel || other >= SLOW.other;
    return isSlow ? Math.min(MAX_LAG, Math.round(Math.max(tunnel, other))) : undefined;
  }

  forCard(hasChat: boolean): Pick<Card, "at" | "lagMs"> {
    return { at: hasChat ? undefined : this.#linkAddresses, lagMs: this.#ownLag };
  }

  linksChanged({ interfaces }: RoutingStatus): void {
    this.#tunnelRoundTrip = Math.max(0, ...interfaces.map((it) => it.roundTripMs ?? 0));
    this.#linkAddresses = interfaces.flatMap((it) => it.addresses.map(bare)).slice(
      0,
      CARD_ADDRESSES,
    );
  }

  /** Some neighbour has been heard. */
  wake(): void {
    this.#watch.wake();
  }

  receive(message: DirectoryMessage, arrival: Arrival): void {
    this.wake();
    this.#survey.receive(message, arrival);
    if (message.type === "leaving" && this.host.contacts.withFingerprint(message.fingerprint)) {
      this.whereabouts.away(message.fingerprint, true);
    }
  }

  /** The routing thread's events, which come only while they are followed. */
  happened(event: Happening): void {
    const { whereabouts } = this;
    if (event.type === "neighbor") {
      const { address, state, lastHeardMsAgo } = event.neighbor;
      // An idle neighbour is dropped as lost too, minutes after it was last heard.
      const isBreak = state === "lost" && lastHeardMsAgo < IN_RANGE_TIME;
      if (isBreak) this.#missed(whereabouts.nodeAt(address)?.fingerprint);
    } else if (event.type === "discovery" && event.state !== "searching") {
      const [last] = whereabouts.known.filter(({ addresses }) => addresses.includes(event.target))
        .sort((a, b) => b.heardAt - a.heardAt);
      if (event.state === "failed") this.#missed(last?.fingerprint);
      else if (last) whereabouts.heard(last.fingerprint);
    }
  }

  /** The router is about to stop. Where nobody has been heard, there is nobody to tell. */
  leave(): void {
    const { host, whereabouts } = this;
    if (whereabouts.here.length === 0) return;
    host.broadcast({ type: "leaving", fingerprint: host.self().fingerprint });
  }

  [Symbol.dispose](): void {
    this.#isClosed = true;
    this.#watch[Symbol.dispose]();
    this.#survey[Symbol.dispose]();
  }

  #missed(fingerprint: string | undefined): void {
    const { presence } = this.whereabouts;
    if (!fingerprint || !presence.isHere(fingerprint)) return;
    if (this.isFollowed) presence.missed(fingerprint);
    else presence.away(fingerprint);
  }
}
