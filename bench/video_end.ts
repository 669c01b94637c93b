// One end of a video call, run inside a lab's node. Its argument is a `Stream` in JSON. It prints the
// share of the other end's packets that came in time, which it can tell as both have one clock.
import { createSocket } from "node:dgram";
import { setTimeout as sleep } from "node:timers/promises";

export interface Stream {
  readonly to: string;
  /** As `Date.now()` counts. */
  readonly startAt: number;
  /** Seconds that are left out, and those that count. */
  readonly warmUp: number;
  readonly seconds: number;
  readonly bitsPerSecond: number;
  /** A picture's packets leave together. */
  readonly pictureRate: number;
  readonly size: number;
  readonly deadlineMs: number;
}

const PORT = 5004;

const { to, startAt, warmUp, seconds, bitsPerSecond, pictureRate, size, deadlineMs }: Stream = JSON
  .parse(Deno.args[0]);
const perSecond = bitsPerSecond / 8 / size;
const first = Math.floor(warmUp * perSecond);
const count = Math.floor((warmUp + seconds) * perSecond);
const timely = new Set<number>();

const socket = createSocket("udp6");
socket.on("message", (packet) => {
  const number = packet.readUInt32BE(0);
  if (number >= first && Date.now() - packet.readDoubleBE(4) <= deadlineMs) timely.add(number);
});
await new Promise<void>((bound) => socket.bind(PORT, bound));
if (Date.now() > startAt) throw new Error("The call began before this end was ready");

for (let number = 0; number < count; number++) {
  const picture = Math.floor(number / perSecond * pictureRate);
  const wait = startAt + 1000 * picture / pictureRate - Date.now();
  if (wait > 0) await sleep(wait);
  const packet = new DataView(new ArrayBuffer(size));
  packet.setUint32(0, number);
  packet.setFloat64(4, Date.now());
  // A packet that the kernel has no route for is simply lost.
  socket.send(new Uint8Array(packet.buffer), PORT, to, () => {});
}
await sleep(2 * deadlineMs);
socket.close();
console.log(timely.size / (count - first));
