// Packets for a next hop whose link is busy, after FQ-CoDel (RFC 8290): flows take turns, a sparse
// one goes first, and one that keeps a standing queue is told so by a loss. The classes of
// traffic share the link by weight, so that a higher one waits less and cannot starve a lower one.
import type { Route } from "../../aodv/route.ts";
import { type IpPacket, PROTOCOL } from "../../ip/packet.ts";
import { CLASSES, classOf } from "../../ip/traffic_class.ts";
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
/** Of best effort, background, video and voice. */
const WEIGHTS = [8, 1, 16, 32];

class Flow {
  readonly packets: QueuedPacket[] = [];
  bytes = 0;
  deficit = QUANTUM;
  /** When to drop next, if the delay stays above the target until then. */
  dropAt = Infinity;
  drops = 0;

  constructor(readonly bucket: number) {}
}

/** The flows of one class. `turn` counts its octets over its weight, and the earliest goes next. */
type Band = { sparse: Flow[]; busy: Flow[]; weight: number; turn: number };

const hasFlows = ({ sparse, busy }: Band) => sparse.length + busy.length > 0;
const earlier = (a: Band, b: Band) => !hasFlows(a) || (hasFlows(b) && b.turn < a.turn) ? b : a;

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
  readonly #bands = WEIGHTS.map((weight): Band => ({ sparse: [], busy: [], weight, turn: 0 }));
  #turn = 0;
  #bytes = 0;

  constructor(
    private readonly limits: ForwardingParameters,
    private readonly dropped: () => void,
  ) {}

  add(queued: QueuedPacket): void {
    const trafficClass = classOf(queued.packet);
    const bucket = bucketOf(queued.packet) * CLASSES + trafficClass;
    const band = this.#bands[trafficClass];
    band.turn = Math.max(band.turn, this.#turn); // An idle class saves nothing up.
    let flow = this.#flows.get(bucket);
    if (!flow) {
      this.#flows.set(bucket, flow = new Flow(bucket));
      band.sparse.push(flow);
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
      const band = this.#bands.reduce(earlier);
      const list = band.sparse.length > 0 ? band.sparse : band.busy;
      const [flow] = list;
      const queued = flow.deficit > 0 ? this.#takeTimely(flow, now) : undefined;
      if (queued) {
        flow.deficit -= queued.packet.length;
        this.#turn = band.turn;
        band.turn += queued.packet.length / band.weight;
        return queued;
      }
      list.shift();
      // A sparse flow that empties goes round once more, or it could be first for ever.
      if (flow.deficit <= 0 || list === band.sparse) band.busy.push(flow);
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
