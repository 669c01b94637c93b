// The routing thread: one blocking loop that owns the routes, the packets and their descriptors.
import type { Netlink } from "../../ffi/netlink.ts";
import { bootTime, Poller } from "../../ffi/poll.ts";
import { RouterClientSet } from "../aodv/router_clients.ts";
import { Failure } from "../failure.ts";
import { Forwarder } from "../forwarding/forwarder.ts";
import { meshMtu } from "../forwarding/frame.ts";
import { type HostLink, listLinks, watchLinks } from "../host/links.ts";
import { formatPrefix } from "../ip/prefix.ts";
import { BUILTIN } from "../security/builtin.ts";
import type { KeyedGuard } from "../security/keyed_guard.ts";
import type { Primitives } from "../security/primitives.ts";
import { choosePrimitives } from "./ciphers.ts";
import { describeNeighbor, describeRoute, describeSecurity } from "./describe.ts";
import { EventOutlet } from "./event_outlet.ts";
import { Interface } from "./interface.ts";
import { MeshDevice } from "./mesh_device.ts";
import { PacketIo } from "./packet_io.ts";
import type { Answers, Status } from "./reports.ts";
import { routableFamilies } from "./roles.ts";
import { needsReservation } from "./seq_num_store.ts";
import type { Launch, Reply } from "./thread_messages.ts";

export class RoutingLoop {
  readonly poller = new Poller();
  readonly events: EventOutlet;
  readonly #cleanUp = new DisposableStack();
  readonly #interfaces: Interface[];
  readonly #device: MeshDevice;
  readonly #io: PacketIo;
  readonly #forwarder: Forwarder;
  readonly #crypto: Primitives | undefined;
  readonly #startedAt = bootTime();
  #reservedFrom: number;
  #isRunning = true;

  constructor(private readonly launch: Launch, private readonly post: (reply: Reply) => void) {
    const { settings, seqNum, secrets } = launch;
    using cleanUp = new DisposableStack();
    this.events = new EventOutlet((events) => post({ type: "events", events }));
    this.#reservedFrom = seqNum;
    const watcher = cleanUp.use(watchLinks());
    requireInterfaces(
      [...settings.interfaces, ...settings.gateway ? [settings.gateway] : []],
      listLinks(),
    );
    const device = this.#device = new MeshDevice(settings);
    cleanUp.defer(() => device.tun.close());
    const io = this.#io = new PacketIo(device.tun, this.poller, settings);
    const crypto = this.#crypto = secrets.length > 0
      ? choosePrimitives(settings, io.memory)
      : undefined;
    const forwarder: Forwarder = this.#forwarder = io.forwarder = new Forwarder({
      parameters: settings.aodv,
      forwarding: settings.forwarding,
      clients: new RouterClientSet(
        device.addresses.map(({ address }) => address),
        settings.clients.map((prefix) => ({ prefix, cost: 0 })),
        settings.gateway === undefined
          ? undefined
          : { internal: [...device.addresses, ...settings.routes], families: [] },
      ),
      subnets: device.addresses,
      keys: crypto && { secrets, algorithm: settings.icv, crypto },
      seqNum,
      incarnation: 1 + Math.floor(Math.random() * 0xffff),
      now: this.#startedAt,
    }, {
      random: Math.random,
      report: (event) => this.events.report(forwarder.router, event),
    }, io);

    this.#interfaces = settings.interfaces.map((name) => new Interface(name, settings));
    cleanUp.defer(() => this.#interfaces.forEach((link) => this.#unbind(link)));
    this.#followLinks(listLinks());
    this.poller.add(device.tun.fd, () => io.readHost());
    this.poller.add(watcher.fd, () => this.#linksChanged(watcher));
    this.#cleanUp.use(cleanUp.move());
  }

  run(): void {
    using _ = this.#cleanUp;
    const { router } = this.#forwarder;
    while (this.#isRunning) {
      this.events.flush();
      this.poller.wait(router.nextWakeup - bootTime());
      router.now = bootTime();
      // Packets first, so that an answer that is waiting counts before its timeout does.
      this.poller.dispatch();
      router.advance();
      this.#io.flush();
      if (needsReservation(router.seqNum.current, this.#reservedFrom)) {
        this.post({ type: "reserve", seqNum: this.#reservedFrom = router.seqNum.current });
      }
    }
    router.depart();
    this.#io.flush();
  }

  stop(): void {
    this.#isRunning = false;
  }

  setSecrets(secrets: Uint8Array[]): void {
    (this.#forwarder.guard as KeyedGuard).setSecrets(secrets);
  }

  answer(question: keyof Answers): Answers[typeof question] {
    const { router } = this.#forwarder;
    router.sweep();
    if (question === "status") return this.#status();
    if (question === "routes") return [...router.routes].map((it) => describeRoute(router, it));
    return [...router.neighbors].filter(({ state }) => state !== "lost")
      .map((neighbor) => describeNeighbor(router, neighbor));
  }

  #status(): Status {
    const { router, buffer, counters, guard } = this.#forwarder;
    return {
      name: this.launch.name,
      addresses: this.#device.addresses.map(formatPrefix),
      forwarding: router.links.size > 0,
      device: { name: this.#device.tun.name, mtu: this.#device.mtu },
      interfaces: this.#interfaces.map(({ name, isUsable, mtu, addresses }) => (
        { name, up: isUsable, mtu, addresses: addresses.map(formatPrefix) }
      )),
      security: describeSecurity(router, guard),
      dataPath: this.#dataPath(),
      seqNum: router.seqNum.current,
      uptimeMs: Math.round(router.now - this.#startedAt),
      tables: {
        routes: router.routes.size,
        neighbors: router.neighbors.size,
        multicastMessages: router.multicastMessages.size,
        routeErrors: router.routeErrors.size,
        discoveries: router.discoveries.size,
        bufferedPackets: buffer.size,
      },
      counters: { ...counters, ...router.counters, ...guard.counters, ...this.#io.counters },
    };
  }

  #dataPath(): Status["dataPath"] {
    const offloads = {
      tunOffload: this.#device.tun.hasOffloads,
      udpGso: this.launch.settings.offload &&
        this.#io.outlets.all.every(({ batch }) => batch.maySegment),
      udpGro: this.#interfaces.every(({ coalesces }) => coalesces),
    };
    const cipher = this.#crypto && (this.#crypto === BUILTIN ? "builtin" : "libcrypto");
    const tuned = [...Object.values(offloads), ...cipher ? [cipher === "libcrypto"] : []];
    const mode = tuned.every(Boolean) ? "tuned" : tuned.some(Boolean) ? "partly tuned" : "plain";
    return { mode, ...offloads, cipher };
  }

  #linksChanged(watcher: Netlink): void {
    watcher.drain();
    const links = listLinks();
    if (!links.some(({ index }) => index === this.#device.index)) {
      throw new Failure(
        `The device ${this.#device.tun.name} was deleted`,
        "Start the router again.",
      );
    }
    try {
      this.#followLinks(links);
    } catch (error) {
      // A device can go again between the listing and the binding. Its next change is a new try.
      this.events.notice((error as Error).message);
    }
  }

  #followLinks(links: HostLink[]): void {
    for (const link of this.#interfaces) {
      this.#follow(link, links.find(({ name }) => name === link.name));
    }
    const { gateway } = this.#forwarder.router.clients;
    if (gateway) {
      // With its uplink down it answers for nothing, and another gateway takes over.
      const uplink = links.find(({ name }) => name === this.launch.settings.gateway);
      gateway.families = routableFamilies(uplink).filter((it) =>
        this.launch.gatewayFamilies.includes(it)
      );
    }
    const { head, tail } = this.#forwarder.guard;
    this.#device.setMtu(meshMtu(Math.min(...this.#interfaces.map(({ mtu }) => mtu)), head + tail));
  }

  #follow(link: Interface, found: HostLink | undefined): void {
    const { router } = this.#forwarder;
    const wasUsable = link.isUsable;
    if (link.index !== (found?.index ?? 0)) {
      this.#unbind(link);
      if (found) this.#bind(link, found);
    }
    const before = `${this.#io.sources(link)} ${link.mtu}`;
    if (found) link.update(found);
    if (before !== `${this.#io.sources(link)} ${link.mtu}`) this.#io.outlets.closeAllOn(link);
    if (link.isUsable) router.links.add(link);
    else router.removeLink(link);
    if (link.isUsable !== wasUsable) {
      this.events.notice(`${link.name} is ${link.isUsable ? "up" : "down, or has no address"}`);
    }
  }

  #bind(link: Interface, found: HostLink): void {
    link.open(found);
    for (const family of link.families) {
      for (const socket of [family.control, family.data]) {
        this.poller.add(socket.fd, () => this.#io.readLink(link, family, socket));
      }
    }
  }

  #unbind(link: Interface): void {
    this.#forwarder.router.removeLink(link);
    this.#io.outlets.closeAllOn(link);
    for (const { control, data } of link.families) {
      this.poller.remove(control.fd);
      this.poller.remove(data.fd);
    }
    link.close();
  }
}

function requireInterfaces(names: string[], links: HostLink[]): void {
  const present = links.map(({ name }) => name);
  const missing = names.find((name) => !present.includes(name));
  if (missing === undefined) return;
  throw new Failure(
    `There is no interface named ${missing}`,
    `Name one of this host's: ${present.join(", ")}.`,
  );
}
