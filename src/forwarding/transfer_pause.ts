// Stops this router's transfers for a moment, so that the channel is quiet. Only TCP is held back,
// since it waits for its acknowledgements, and loses nothing.
import type { Uses } from "../aodv/parts.ts";
import type { Route } from "../aodv/route.ts";
import type { Timer } from "../base/timers.ts";
import { type IpPacket, PROTOCOL } from "../ip/packet.ts";
import { isPlainTcp, isSameConnection, tcpHeaderSize } from "../ip/tcp.ts";
import type { RoutedPacket } from "./discovery_buffer.ts";
import { BULK } from "./hop/link_survey.ts";

/**
 * With no packet to hold for this many milliseconds, and the time of the frames that one
 * acknowledgement may cover, all that was on its way has arrived.
 */
const DRAINED = { time: 12, frames: 10 } as const;
/** Milliseconds. Where a driver gives no back-pressure, a slow radio's queue can take most of it. */
const MAX_PAUSE = 1_500;

const MAX_HELD = 1_000;

/** A reserved route has a bound on its delay, and a cable takes no air. */
export function isPausable({ protocol }: IpPacket, { nextHop, isReserved }: Route): boolean {
  return nextHop.airtime.isScarce && !isReserved && protocol === PROTOCOL.tcp;
}

function hasData(packet: IpPacket): boolean {
  const { bytes, payloadAt, end } = packet;
  return isPlainTcp(packet) && payloadAt + tcpHeaderSize(bytes, payloadAt) < end;
}

export class TransferPause {
  /** Whether the pause has emptied the channel of this router's transfers. */
  isDrained = false;
  #held: RoutedPacket[] = [];
  #heldAt = 0;
  #deadline: Timer | undefined;

  constructor(
    private readonly router: Uses,
    private readonly release: (paused: RoutedPacket) => void,
  ) {}

  get isOn(): boolean {
    return this.#deadline !== undefined;
  }

  /** Calls `then` when the pause has drained the channel, or has ended without. */
  begin(frameTime: number, then: () => void): void {
    const { clock } = this.router;
    const deadline = this.#deadline = clock.after(MAX_PAUSE, () => this.end());
    this.#heldAt = clock.now;
    const check = () => {
      const isOn = this.#deadline === deadline;
      const drainedAt = this.#heldAt + DRAINED.time + DRAINED.frames * frameTime;
      if (isOn && clock.now < drainedAt) return void clock.at(drainedAt, check);
      if (isOn) this.isDrained = true;
      then();
    };
    check();
  }

  /** If true, the packet is released when the pause ends. */
  holds(packet: IpPacket, route: Route, history: number): boolean {
    if (!this.isOn || !isPausable(packet, route)) return false;
    if (this.#isKeystroke(packet)) return false;
    this.#heldAt = this.router.now;
    this.#held.push({ packet: packet.copy(), route, history });
    if (this.#held.length >= MAX_HELD) this.end();
    return true;
  }

  end(): void {
    this.#deadline?.cancel();
    this.#deadline = undefined;
    this.isDrained = false;
    for (const paused of this.#held.splice(0)) this.release(paused);
  }

  /** A short segment with data is no part of a transfer, unless it follows one's held data. */
  #isKeystroke(packet: IpPacket): boolean {
    return packet.length <= BULK.size && hasData(packet) &&
      !this.#held.some((it) => hasData(it.packet) && isSameConnection(it.packet, packet));
  }
}
