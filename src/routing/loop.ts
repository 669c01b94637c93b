// The routing thread: one blocking loop that owns the routes, the packets and their descriptors.
import { SystemError } from "../../ffi/libc.ts";
import { bootTime, Poller, ResumeWatch } from "../../ffi/poll.ts";
import type { ProtocolEvent } from "../aodv/events.ts";
import { announceReturn } from "../aodv/return_notice.ts";
import { RouterClientSet } from "../aodv/router_clients.ts";
import { needsReservation } from "../aodv/seq_num.ts";
import type { Calls } from "../base/calls.ts";
import type { Cancellable } from "../base/environment.ts";
import { TokenBucket } from "../base/token_bucket.ts";
import type { Host, Running } from "../extensions/extension.ts";
import { type AodvParameters, startExtensions } from "../extensions/mod.ts";
import { routerOptions } from "../extensions/router_options.ts";
import { describeStranger, STRANGER_REMEDY } from "../control/reports.ts";
import { Forwarder } from "../forwarding/forwarder.ts";
import { listLinks, watchLinks } from "../host/system/links.ts";
import { isListening } from "../host/system/listeners.ts";
import { ownThread } from "../host/system/thread.ts";
import { formatAddress } from "../ip/address.ts";
import type { Primitives } from "../security/primitives.ts";
import type { Launch, MainCalls, RoutingCalls } from "./calls.ts";
import { choosePrimitives } from "./ciphers.ts";
import { describeEvent, isNotice } from "./describe.ts";
import { EventQueue } from "./event_queue.ts";
import { Interfaces } from "./interfaces.ts";
import { MeshDevice } from "./mesh_device.ts";
import { PacketIo } from "./packet_io.ts";
import { RateCache } from "./rate_cache.ts";
import { Tunnels } from "./tunnels.ts";

/** Milliseconds before the interfaces are read again, if that has failed. */
const RELISTING = 1_000;

export class RoutingLoop {
  readonly poller = new Poller();
  readonly events: EventQueue;
  readonly interfaces: Interfaces;
  /** Only with a key. */
  readonly tunnels: Tunnels | undefined;
  readonly device: MeshDevice;
  readonly io: PacketIo;
  readonly forwarder: Forwarder<AodvParameters>;
  readonly extensions: readonly Running[];
  readonly crypto: Primitives | undefined;
  readonly rates: RateCache;
  readonly startedAt = bootTime();
  isRunning = true;
  readonly #cleanUp: DisposableStack;
  // What other routers send must not pile up on the main thread.
  readonly #limits = {
    directory: new TokenBucket(200, 400),
    addressUsed: new TokenBucket(0.1, 1),
    meeting: new TokenBucket(1, 1),
    listeners: new TokenBucket(0.01, 1),
    links: new TokenBucket(0.01, 1),
    strangers: new TokenBucket(0.02, 5),
  };
  #reservedFrom: number;
  #relisting: Cancellable | undefined;

  constructor(readonly launch: Launch, private readonly main: Calls<MainCalls, RoutingCalls>) {
    const { settings, seqNum, secrets } = launch;
    using cleanUp = new DisposableStack();
    this.events = new EventQueue((events) => main.tell("events", events));
    this.#reservedFrom = seqNum;
    this.rates = new RateCache(
      settings.link_rates,
      (device) => main.tell("ratesWanted", device),
    );
    const watcher = cleanUp.use(watchLinks());
    const resume = cleanUp.use(new ResumeWatch());
    const device = this.device = cleanUp.use(
      new MeshDevice(launch.device, launch.addresses, this.poller, () => io.readHost()),
    );
    const io: PacketIo = this.io = new PacketIo(device, this.poller, this.rates, settings);
    const crypto = this.crypto = secrets.length > 0
      ? choosePrimitives(settings, io.memory)
      : undefined;
    const internal = [...device.addresses, ...settings.routes];
    const { router } = this.forwarder = io.forwarder = new Forwarder<AodvParameters>(
      routerOptions(settings, {
        clients: new RouterClientSet(
          device.addresses.map(({ address }) => address),
          settings.clients.map((prefix) => ({ prefix, cost: 0 })),
          settings.gateway === undefined ? undefined : { internal, reach: [] },
        ),
        subnets: device.addresses,
        routed: settings.routes,
        keys: crypto && { secrets, algorithm: settings.icv, crypto },
        seqNum,
        incarnation: 1 + Math.floor(Math.random() * 0xffff),
        now: this.startedAt,
      }),
      {
        random: Math.random,
        report: (event) => this.#report(event),
        driverFigures: (neighbor) => {
          const [{ now, neighbors }, { tunnel }] = [this.forwarder.router, neighbor.link];
          return tunnel
            ? { at: now, rate: tunnel.rate }
            : this.rates.figures(neighbor, now, neighbors);
        },
      },
      io,
    );

    this.forwarder.guard.strangers.noticed = ({ address, link, problem }) => {
      if (problem === "one_way" || !this.#limits.strangers.take(router.now)) return;
      this.events.notice(
        `warning: ${
          describeStranger({ address: formatAddress(address), interface: link.name, problem })
        }. ${STRANGER_REMEDY}`,
      );
    };

    const host: Host = {
      name: launch.name,
      isListening: (socket, address) => this.#isListening(socket, address),
      linkRate: (neighbor, done) => {
        const { tunnel } = neighbor.link;
        return tunnel ? done(tunnel.rate ?? 0) : this.rates.get(neighbor, router.now, done);
      },
    };
    this.extensions = Object.values(startExtensions(this.forwarder, {
      host,
      settings,
      report: (event) => this.events.report(router.now, event.type === "notice", () => event),
    }));

    this.interfaces = cleanUp.use(
      new Interfaces(settings, router, io, this.poller, {
        notice: (text) => this.events.notice(text),
        socketsWanted: (name) => main.tell("socketsWanted", name),
      }),
    );
    this.tunnels = crypto && cleanUp.use(
      new Tunnels(launch, io, this.poller, device, {
        notice: (text) => this.events.notice(text),
        linksChanged: () => main.tell("linksChanged"),
        addressesWanted: (host) => main.tell("addressesWanted", host),
        hellosAnswered: (answered) => main.tell("hellosAnswered", answered),
      }),
    );
    this.followLinks();
    this.tunnels?.call(settings.link_to);
    this.poller.add(watcher.fd, () => {
      watcher.drain();
      this.followLinks();
    });
    this.poller.add(resume.fd, () => resume.hasSlept() && this.wake());
    this.#cleanUp = cleanUp.move();
  }

  run(): void {
    using _ = this.#cleanUp;
    const { router } = this.forwarder;
    this.main.tell("running", ownThread());
    while (this.isRunning) {
      this.events.flush();
      this.poller.wait(router.nextWakeup - bootTime());
      router.now = bootTime();
      // Packets first, so that an answer that is waiting counts before its timeout does.
      this.poller.dispatch();
      router.advance();
      this.io.flush();
      if (needsReservation(router.seqNum.current, this.#reservedFrom)) {
        this.main.tell("reserve", this.#reservedFrom = router.seqNum.current);
      }
    }
    router.depart();
    this.io.flush();
  }

  /** The machine, or this process, has been suspended. */
  wake(): void {
    this.events.notice("Awake again");
    announceReturn(this.forwarder.router);
    this.tunnels?.check();
    this.main.tell("woke");
  }

  followLinks(): void {
    this.#relisting?.cancel();
    this.#relisting = undefined;
    try {
      const links = listLinks();
      this.device.follow(links);
      this.interfaces.follow(links);
      this.tunnels?.follow(links);
    } catch (error) {
      // A device can go again after the listing, and other threads can use up the descriptors.
      if (!(error instanceof SystemError)) throw error;
      const { router } = this.forwarder;
      if (this.#limits.links.take(router.now)) {
        this.events.notice(`warning: the interfaces cannot be read just now: ${error.message}`);
      }
      this.#relisting = router.clock.after(RELISTING, () => this.followLinks());
    }
    this.main.tell("linksChanged");
  }

  #report(event: ProtocolEvent): void {
    const { forwarder: { router }, extensions, main } = this;
    if (event.type === "directory") {
      if (!this.#limits.directory.take(router.now)) return;
      const { payload, from, hops, via, isAnswer } = event;
      main.tell("directory", payload, { from: from.slice(), hops, via, isAnswer });
    } else if (event.type === "address_used") {
      if (this.#limits.addressUsed.take(router.now)) main.tell("addressUsed");
    } else if (event.type === "meeting") {
      if (this.#limits.meeting.take(router.now)) main.tell("meeting");
    } else {
      // The neighbours' own notice of it may have been lost.
      if (event.type === "discovery" && event.state === "found") this.#report({ type: "meeting" });
      this.events.report(
        router.now,
        isNotice(event),
        () => describeEvent(this.forwarder, extensions, event),
      );
    }
  }

  #isListening(...[socket, address]: Parameters<Host["isListening"]>): boolean {
    try {
      return isListening(socket, address, this.device.index);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      if (this.#limits.listeners.take(this.forwarder.router.now)) {
        this.events.notice(`warning: no service is offered, as sock_diag fails: ${error.message}`);
      }
      return false;
    }
  }
}
