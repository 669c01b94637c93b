// Copies of what has gone to a next hop since its last sign of life. If the link proves broken,
// they take another route, so that a break delays packets and does not lose them.
import { copyBytes, NO_BYTES, read16, write16 } from "../../ip/bytes.ts";
import { IpPacket, PROTOCOL } from "../../ip/packet.ts";
import type { HeldPacket } from "../discovery_buffer.ts";

/** Each record is the length, the history, and then the packet. */
const RECORD_HEADER = 3;

/** TCP sends again by itself, so a bulk transfer is copied only once the silence looks wrong. */
const TCP_SILENCE = 50;

export class UnansweredPackets {
  #records = NO_BYTES;
  #end = 0;

  constructor(private readonly capacity: number) {}

  keep(packet: IpPacket, history: number, silence: number): void {
    if (packet.protocol === PROTOCOL.tcp && silence < TCP_SILENCE) return;
    const end = this.#end + RECORD_HEADER + packet.length;
    if (end > this.capacity) return;
    if (end > this.#records.length) {
      const grown = new Uint8Array(Math.min(this.capacity, 2 * end));
      grown.set(this.#records);
      this.#records = grown;
    }
    write16(this.#records, this.#end, packet.length);
    this.#records[this.#end + 2] = history;
    copyBytes(packet.bytes, packet.start, packet.end, this.#records, this.#end + RECORD_HEADER);
    this.#end = end;
  }

  clear(): void {
    this.#end = 0;
  }

  /** Removes and returns the packets, oldest first. */
  take(isWanted: (packet: IpPacket) => boolean = () => true): HeldPacket[] {
    const held: HeldPacket[] = [];
    for (let at = 0; at < this.#end;) {
      const history = this.#records[at + 2];
      const start = at + RECORD_HEADER;
      at = start + read16(this.#records, at);
      held.push({ packet: IpPacket.parse(this.#records.slice(start, at))!, history });
    }
    this.clear();
    const { taken = [], left = [] } = Object.groupBy(
      held,
      (it) => isWanted(it.packet) ? "taken" : "left",
    );
    for (const { packet, history } of left) this.keep(packet, history, Infinity);
    return taken;
  }
}
