// What the main thread may call to have a path's speed measured.
import { Later } from "../base/calls.ts";
import type { Forwarder } from "../forwarding/forwarder.ts";
import type { SpeedOrder, SpeedProblem, SpeedResult } from "../forwarding/speed/asking.ts";
import { SpeedTests } from "../forwarding/speed/speed_tests.ts";
import type { Address } from "../ip/address.ts";
import type { IpPacket } from "../ip/packet.ts";
import type { Prefix } from "../ip/prefix.ts";

export interface SpeedCalls {
  testSpeed(other: Address, order: SpeedOrder): Later<SpeedResult | SpeedProblem>;
  stopSpeedTest(): void;
}

/** From now on the router also answers the tests of others. */
export function speedCalls(
  forwarder: Pick<Forwarder, "router" | "fromHost"> & { intercept?: (packet: IpPacket) => boolean },
  subnets: readonly Prefix[],
): SpeedCalls {
  const tests = new SpeedTests(forwarder.router, {
    subnets,
    send: ({ bytes, start, end }) => forwarder.fromHost(bytes, start, end, false),
    secret: (size) => crypto.getRandomValues(new Uint8Array(size)),
  });
  forwarder.intercept = (packet) => tests.take(packet);
  return {
    testSpeed: (other, order) => new Later((answer) => tests.start(other, order, answer)),
    stopSpeedTest: () => tests.stop(),
  };
}
