// What the routing thread does when it is called.
import { DIRECTORY_CONTENT } from "../aodv/numbers.ts";
import { announceReturn } from "../aodv/return_notice.ts";
import type { Handlers } from "../base/command.ts";
import type { Added } from "../extensions/mod.ts";
import { KeyedGuard } from "../security/keyed_guard.ts";
import type { RoutingCalls } from "./calls.ts";
import { describeNeighbor, describeRoutes } from "./describe.ts";
import { linkCheckCalls } from "./link_check_calls.ts";
import type { RoutingLoop } from "./loop.ts";
import { speedCalls } from "./speed_calls.ts";
import { describeStatus } from "./status.ts";

/** A survey has every router of a cell probe all the others, so after a few they are spaced (ms). */
const PROBES = { atOnce: 3, spacing: 200 } as const;

export function routingHandlers(loop: RoutingLoop): RoutingCalls {
  const { forwarder: { router, guard, uplink }, extensions } = loop;
  const neighbors = () => [...router.neighbors].filter(({ state }) => state !== "lost");
  const afterSweep = <T>(describe: () => T) => (): T => {
    router.sweeper.sweep();
    return describe();
  };
  const ofExtensions: Handlers<Added<"commands">> = Object.assign(
    {},
    ...extensions.map(({ handlers }) => handlers),
  );
  return {
    ...ofExtensions,
    ...linkCheckCalls(router, guard),
    ...speedCalls(loop.forwarder, loop.device.addresses),
    status: afterSweep(() => describeStatus(loop)),
    routes: afterSweep(() => describeRoutes(router, extensions, loop.forwarder.gateways.silent)),
    neighbors: afterSweep(() => neighbors().map((it) => describeNeighbor(router, guard, it))),
    probe() {
      for (const [index, neighbor] of neighbors().entries()) {
        const turn = Math.max(0, index - PROBES.atOnce + router.random());
        router.clock.after(turn * PROBES.spacing, () => {
          if (neighbor.state !== "lost") neighbor.monitor.probe();
        });
      }
    },

    follow(isFollowed) {
      loop.events.isFollowed = isFollowed;
    },
    setSecrets(secrets) {
      if (guard instanceof KeyedGuard) guard.setSecrets(secrets);
      loop.tunnels?.setSecrets(secrets);
    },
    floodDirectory(payload, audience) {
      const [{ prefix }] = router.clients.addresses;
      router.flooding.send(prefix.address, DIRECTORY_CONTENT, payload, audience);
    },
    readdress(index, address) {
      const { addresses } = loop.device;
      router.clients.readdress(addresses[index].address, address);
      addresses[index] = { ...addresses[index], address };
      announceReturn(router);
    },
    replaceClient: (from, to) => router.clients.replace(from, to),
    setUplink(reach) {
      router.clients.gateway!.reach = reach;
      uplink!.restart();
    },
    uplinkUnanswered: () => uplink?.lookUpFailed(),
    uplinkChecked: (addressSize) => uplink?.checked(addressSize),
    replaceDevice(device) {
      loop.device.replace(device);
      loop.followLinks();
    },
    attach(name, sockets) {
      loop.interfaces.attach(name, sockets);
      if (sockets) loop.followLinks();
    },
    setLinks(interfaces, linkTo) {
      loop.interfaces.use(interfaces);
      loop.followLinks();
      loop.tunnels?.call(linkTo);
    },
    acceptLinks: (sockets) => loop.tunnels?.accept(sockets),
    resolved: (...found) => loop.tunnels?.resolved(...found),
    setRates(device, reading) {
      loop.rates.update(device, reading, router.now);
      // An estimate follows the signal by itself only once it has had one.
      for (const { link, estimate } of router.neighbors) {
        if (link.name === device && estimate.signal === undefined) estimate.update();
      }
    },
    wake: () => loop.wake(),
    stop() {
      loop.isRunning = false;
    },
  };
}
