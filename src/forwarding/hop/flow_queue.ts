// Packets for a next hop whose link is busy, after FQ-CoDel (RFC 8290): flows take turns, a sparse
// one goes first, and one that keeps a standing queue is told so by a loss.
import type { Route } from "../../aodv/route.ts";
import { type IpPacket, PROTOCOL } from "../../ip/packet.ts";
import type { HeldPacket } from "../discovery_buffer.ts";
import type { Label } from "../frame.ts";
import type { ForwardingParameters } from "../parameters.ts";

export interface QueuedPacket extends HeldPacket {
  readonly route: Route | Label;
  readonly queuedAt: number;
}

const QUANTUM = 1514;
const BUCKETS = 1024;
/** CoDel's interval, in milliseconds (RFC 8289). */
const INTERVAL = 100;

class Flow {
  readonly packets: QueuedPacket[] = [];
  bytes = 0;
  deficit = QUANTUM;
  /** When to drop next, if the delay stays above the target until then. */
  dropAt = Infinity;
  drops = 0;

  constructor(readonly bucket: number) {}
}

function bucketOf(packet: IpPacket): number {
  const { bytes, sourceAt, protocol } = packet;
  // Fragments have no ports, and must stay together.
  const ports = (protocol === PROTOCOL.tcp || protocol === PROTOCOL.udp) && !packet.isFragment
    ? 4
    : 0;
  const end = Math.min(packet.end, packet.payloadAt + ports);
  let hash = protocol;
  for (let at = sourceAt; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  return (hash >>> 8) % BUCKETS;
}

export class FlowQueue {
  size = 0;
  readonly #flows = new Map<number, Flow>();
  readonly #sparse: Flow[] = [];
  readonly #busy: Flow[] = [];
  #bytes = 0;

  constructor(
    private readonly limits: ForwardingParameters,
    private readonly dropped: () => void,
  ) {}

  add(queued: QueuedPacket): void {
    const bucket = bucketOf(queued.packet);
    let flow = this.#flows.get(bucket);
    if (!flow) {
      this.#flows.set(bucket, flow = new Flow(bucket));
      this.#sparse.push(flow);
    }
    flow.packets.push(queued);
    this.#count(flow, queued, 1);
    while (this.#bytes > this.limits.queueBytes) {
      this.#take(this.#flows.values().reduce((a, b) => b.bytes > a.bytes ? b : a));
      this.dropped();
    }
  }

  next(now: number): QueuedPacket | undefined {
    while (this.#flows.size > 0) {
      const list = this.#sparse.length > 0 ? this.#sparse : this.#busy;
      const [flow] = list;
      const queued = flow.deficit > 0 ? this.#takeTimely(flow, now) : undefined;
      if (queued) {
        flow.deficit -= queued.packet.length;
        return queued;
      }
      list.shift();
      // A sparse flow that empties goes round once more, or it could be first for ever.
      if (flow.deficit <= 0 || list === this.#sparse) this.#busy.push(flow);
      else this.#flows.delete(flow.bucket);
      if (flow.deficit <= 0) flow.deficit += QUANTUM;
    }
    return undefined;
  }

  #takeTimely(flow: Flow, now: number): QueuedPacket | undefined {
    for (let queued; (queued = this.#take(flow)); this.dropped()) {
      const delay = now - queued.queuedAt;
      if (delay > this.limits.queueMaxAge) continue;
      if (delay < this.limits.queueTarget || flow.bytes <= QUANTUM) {
        flow.dropAt = Infinity;
        flow.drops = 0;
      } else if (flow.dropAt === Infinity) flow.dropAt = now + INTERVAL;
      if (now < flow.dropAt) return queued;
      flow.dropAt += INTERVAL / Math.sqrt(++flow.drops);
    }
    return undefined;
  }

  #take(flow: Flow): QueuedPacket | undefined {
    const queued = flow.packets.shift();
    if (queued) this.#count(flow, queued, -1);
    return queued;
  }

  #count(flow: Flow, { packet }: QueuedPacket, sign: number): void {
    this.size += sign;
    this.#bytes += sign * packet.length;
    flow.bytes += sign * packet.length;
  }
}
