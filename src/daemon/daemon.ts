// A whole router but for its helper: its state, the routing thread, the services for peers and the
// control socket. What is started last is stopped first.
import { doubled } from "../base/backoff.ts";
import { passedOn } from "../base/command.ts";
import { Failure, reasonOf } from "../base/failure.ts";
import { allowedPorts } from "../config/settings.ts";
import { ROUTING_COMMANDS } from "../control/commands.ts";
import { EventHub } from "../control/event_hub.ts";
import type { RoutingStatus, Status, Warning } from "../control/reports.ts";
import { ControlServer } from "../control/server.ts";
import { fullName } from "../directory/host_name.ts";
import { Identity } from "../directory/identity.ts";
import { Networks } from "../directory/networks.ts";
import {
  type HelperHandle,
  type HelperListener,
  NOT_UNDONE,
  type OpenDevice,
} from "../host/boundary/calls.ts";
import { rememberKeys } from "../host/state/remembered.ts";
import { formatPort } from "../ip/port.ts";
import { formatPrefix, type Prefix } from "../ip/prefix.ts";
import { ID_SIZE } from "../security/tunnel_cipher.ts";
import { wifiPasswordOf } from "../security/wifi_password.ts";
import { chooseAddresses } from "./addressing.ts";
import { HelloStore } from "./hello_store.ts";
import type { Launch } from "./launch.ts";
import { linkHandlers, nameResolver } from "./link_services.ts";
import { serviceLister, startOnMain } from "./main_extensions.ts";
import { startMeasuring } from "./measuring.ts";
import { type PeerServices, startPeerServices } from "./peer_services.ts";
import { rateReader } from "./rate_reader.ts";
import { newSecrets } from "./rekey.ts";
import { reportHandlers } from "./report_handlers.ts";
import { type Routing, RoutingThread } from "./routing_thread.ts";
import { SeqNumStore } from "./seq_num_store.ts";
import type { RunningRouter } from "./start.ts";

/**
 * Seconds for which the routing thread may be silent. A supervisor soon has another router, and is
 * more patient with each, in case the machine is only slow.
 */
const HANG = { first: 2, last: 15 };

/** Takes what the helper tells, which can come before the routing thread runs. */
export class HelperEvents implements HelperListener {
  hostWarnings: Warning[] = [];
  failure: Failure | undefined;
  readonly routing = Promise.withResolvers<Routing>();

  warnings(warnings: Warning[]): void {
    this.hostWarnings = warnings;
  }

  async deviceReplaced(device: OpenDevice): Promise<void> {
    (await this.routing.promise).tell("replaceDevice", device);
  }

  async uplinkChanged(reach: Prefix[]): Promise<void> {
    (await this.routing.promise).tell("setUplink", reach);
  }

  async failed(cause: string, remedy: string): Promise<void> {
    this.failure ??= new Failure(cause, remedy);
    (await this.routing.promise).tell("stop");
  }
}

export interface DaemonParts extends Launch {
  /** The state directory, or its stand-in. */
  readonly writable: string;
  readonly helper: HelperHandle;
  readonly events: HelperEvents;
  /** Those that hold for the whole run. */
  readonly warnings: Warning[];
  /** Whether the process is the router's own, so that its workers' permissions can be narrowed. */
  readonly isConfined: boolean;
  log(text: string): void;
}

export async function startDaemon(parts: DaemonParts): Promise<RunningRouter> {
  const { settings: given, secrets, helper, events, isConfined, log } = parts;
  await using starting = new AsyncDisposableStack();
  // These two fail only if the helper has ended, which is reported by itself.
  starting.defer(async () => {
    if (!await Promise.resolve(helper.close()).catch(() => true)) events.failure ??= NOT_UNDONE;
  });
  const checkHost = () => Promise.resolve(helper.check()).catch(() => {});
  const identity = await Identity.load(given.state_dir, parts.machine, log);
  const name = fullName(parts, identity.fingerprint);
  const store = new SeqNumStore(given.state_dir, log);
  const seqNum = await store.load();
  await store.reserve(seqNum);
  starting.defer(() => store.settled());

  const helloStore = new HelloStore(given.state_dir, log);
  const hellos = await helloStore.load();
  starting.defer(() => helloStore.settled());

  let wifiPasswords = secrets.map(wifiPasswordOf);
  const { interfaces, linkTo, acceptLinks, guests: place, ...host } = await helper.setUp(
    chooseAddresses(given, identity),
    wifiPasswords,
  );
  const settings = { ...given, interfaces, link_to: linkTo, accept_links: acceptLinks };
  if (parts.remembers) await rememberKeys(given.state_dir, secrets);
  const hub = new EventHub((isFollowed) => {
    routing.tell("follow", isFollowed);
    early.peers?.followed(isFollowed);
  });
  const early: { peers?: PeerServices; attaching?: Promise<void>[] } = { attaching: [] };
  let lastAttached: Promise<unknown> | undefined;
  const attach = async (name: string) => {
    let sockets;
    try {
      sockets = await helper.openSockets(name);
    } finally {
      routing.tell("attach", name, sockets);
    }
  };
  const readRates = rateReader(parts.stationFiles, log);
  const node = Uint8Array.fromHex(identity.keys.publicKey).slice(0, ID_SIZE);
  const launch = { settings, seqNum, secrets, name, node, hellos, ...host };
  const thread = new RoutingThread(launch, isConfined, {
    events(events) {
      for (const event of events) {
        if (event.type === "notice") log(event.text);
        hub.publish(event);
        early.peers?.happened(event);
      }
    },
    reserve: (seqNum) => store.reserve(seqNum),
    directory: (...received) => early.peers?.receive(...received),
    addressUsed: () => early.peers?.addressUsed(),
    meeting: () => early.peers?.meeting(),
    ratesWanted: async (device) => routing.tell("setRates", device, await readRates(device)),
    socketsWanted(name) {
      const attached = attach(name);
      early.attaching?.push(attached);
      lastAttached = attached.catch((error) =>
        early.attaching || log(`warning: ${reasonOf(error)}`)
      );
    },
    addressesWanted: nameResolver(() => routing),
    hellosAnswered: (answered) => helloStore.save(answered),
    linksChanged: () => early.peers?.linksChanged(),
    running: (thread) => Promise.resolve(helper.prioritize(thread)).catch(() => {}),
    woke() {
      checkHost();
      early.peers?.linksChanged();
    },
  });
  const routing: Routing = thread.calls;
  await thread.started;
  thread.watch(HANG.last);
  starting.defer(() => {
    routing.tell("stop");
    return thread.stopped.catch(() => {}).finally(() => hub.close());
  });
  events.routing.resolve(routing);
  await Promise.all(early.attaching!);
  early.attaching = undefined;
  routing.tell("acceptLinks", await helper.openAcceptingSockets());

  const networks = await Networks.join(given.state_dir, given.network, secrets, log, name);
  const ofExtensions = await startOnMain({
    routing,
    stateDir: given.state_dir,
    network: networks.current.id,
    startId: parts.startId,
    log,
  });
  const forGuests = place && {
    place,
    page: parts.guestPage!,
    wifiPassword: () => wifiPasswords.at(0),
    services: serviceLister(routing),
  };
  const peers = early.peers = starting.use(
    await startPeerServices({
      settings,
      identity,
      networks,
      routing,
      helper,
      isConfined,
      log,
      forGuests,
      status: () => status(),
      publish: (it) => hub.publish({ time: new Date().toISOString(), ...it }),
    }),
  );
  const measuring = starting.use(startMeasuring({ settings, routing, peers, log }));
  const status = async (): Promise<Status> => describe(await routing.ask("status"));
  const describe = (routed: RoutingStatus): Status => ({
    ...routed,
    version: parts.build.version,
    commit: parts.build.commit,
    fingerprint: identity.fingerprint,
    warnings: [...parts.warnings, ...events.hostWarnings, ...routed.warnings, ...peers.warnings()]
      .map((it) => ({ ...it, lastTrueMsAgo: it.lastTrueMsAgo ?? 0 })),
    allowed: allowedPorts(settings)?.map(formatPort),
    chatPort: settings.chat.enabled ? settings.chat.port : undefined,
    gateway: settings.gateway === undefined
      ? undefined
      : { uplink: settings.gateway, masquerades: settings.masquerade },
    clients: settings.clients.map(formatPrefix),
    guests: peers.guestStatus(),
  });

  const leave = () => {
    peers.leave();
    routing.tell("stop");
  };
  const wake = () => routing.tell("wake");
  Deno.addSignalListener("SIGCONT", wake);
  starting.defer(() => Deno.removeSignalListener("SIGCONT", wake));

  starting.use(
    new ControlServer(parts.writable, settings.control_group !== undefined, {
      ...passedOn(ROUTING_COMMANDS, () => routing),
      ...ofExtensions,
      ...peers.handlers,
      ...measuring.handlers,
      ...linkHandlers(settings, helper, routing, async () => await lastAttached),
      ...reportHandlers(() => settings, parts.writable),
      routes: peers.routes,
      neighbors: peers.neighbors,
      status,
      events: () => hub.follow(),
      stop: leave,
      async rekey(typed) {
        const secrets = await newSecrets(settings, typed, helper, log);
        if (parts.remembers || parts.isRecalled) await rememberKeys(given.state_dir, secrets);
        await helper.keepSecrets(secrets);
        await networks.changeKeys(secrets);
        routing.tell("setSecrets", secrets);
        await helper.setWifiPasswords(wifiPasswords = secrets.map(wifiPasswordOf));
        return (await routing.ask("status")).security.keyIds;
      },
    }),
  );
  await helper.shareControlSocket();
  if (parts.supervised) thread.watch(doubled(HANG.first, parts.supervised.hangs, HANG.last));

  const running = starting.move();
  const stopped = thread.stopped.finally(() => running.disposeAsync()).then(() => {
    if (events.failure) throw events.failure;
  });
  const stop = () => {
    leave();
    return stopped;
  };
  return {
    status,
    routes: peers.routes,
    neighbors: peers.neighbors,
    events: () => hub.follow(),
    stopped,
    stop,
    [Symbol.asyncDispose]: stop,
  };
}
