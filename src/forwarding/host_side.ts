// The forwarding plane's side toward the TUN device: which packets are this host's, their delivery,
// and the ICMP errors that this router sends.
import type { Uses } from "../aodv/parts.ts";
import { TokenBucket } from "../base/token_bucket.ts";
import { buildError, type IcmpError, mayAnswer } from "../ip/icmp.ts";
import type { IpPacket } from "../ip/packet.ts";
import { isPlainTcp } from "../ip/tcp.ts";
import { DeliveredPackets } from "./delivered_packets.ts";
import { FLAG } from "./frame.ts";
import type { HopContext } from "./hop/hop.ts";

export class HostSide {
  readonly #delivered = new DeliveredPackets();
  readonly #icmpLimit: TokenBucket;

  /** `route` takes an error that is for another host. */
  constructor(
    private readonly router: Uses<"clients" | "routes" | "discoveries">,
    private readonly context: HopContext & { intercept?(packet: IpPacket): boolean },
    private readonly route: (packet: IpPacket) => void,
  ) {
    this.#icmpLimit = new TokenBucket(context.limits.icmpRateLimit, context.limits.icmpBurst);
  }

  /** Whether the packet's source lies behind the TUN device. */
  isSourceOf({ bytes, sourceAt, addressSize }: IpPacket): boolean {
    const { clients } = this.router;
    return clients.find(bytes, sourceAt, addressSize) !== undefined ||
      clients.isExternal(bytes, sourceAt, addressSize);
  }

  /** A gateway takes what is routed to it by name, and relays what is for another gateway. */
  isDestinationOf({ bytes, destinationAt, addressSize }: IpPacket, issuer: number): boolean {
    const { clients } = this.router;
    return clients.find(bytes, destinationAt, addressSize) !== undefined ||
      (clients.isIssuer(issuer, addressSize) &&
        clients.isExternal(bytes, destinationAt, addressSize));
  }

  deliver(packet: IpPacket, flags: number): void {
    const { context: { counters, output }, router: { clients, discoveries, routes, now } } = this;
    const { bytes, sourceAt, addressSize } = packet;
    if (clients.find(bytes, sourceAt, addressSize)) return void counters.droppedForeignSource++;
    // The source still had a route here after a break, so it sent no RREQ to show the way back.
    if (discoveries.areAnyMissing && !routes.best(bytes, sourceAt, addressSize)) {
      discoveries.heardFrom(packet.source());
    }
    if (!this.#delivered.add(packet, (flags & FLAG.resent) !== 0, now)) {
      return void counters.droppedDuplicate++;
    }
    counters.packetsDelivered++;
    counters.bytesDelivered += packet.length;
    if (this.context.intercept?.(packet)) return;
    output.deliver(packet, (flags & FLAG.checksumPending) !== 0 && isPlainTcp(packet));
  }

  answer(error: IcmpError, cause: IpPacket, mtu?: number): void {
    const { context: { counters, output }, router } = this;
    const own = router.clients.own(cause.addressSize);
    if (!own || !mayAnswer(cause)) return;
    if (!this.#icmpLimit.take(router.now)) return void counters.icmpErrorsLimited++;
    counters.icmpErrorsSent++;
    const answer = buildError(error, cause, own.prefix.address, mtu);
    // Only the host's own packets are ever prohibited, whatever source they bear.
    if (error === "prohibited" || this.isSourceOf(cause)) output.deliver(answer, false);
    else this.route(answer);
  }
}
