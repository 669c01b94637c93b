// Sends a batch over loopback from a socket on which Linux refuses UDP GSO: one without checksums.
import { libc } from "../../ffi/libc.ts";
import { Memory } from "../../ffi/memory.ts";
import { ReceiveBatch, SLOT_SIZE } from "../../ffi/receive_batch.ts";
import { SendBatch } from "../../ffi/send_batch.ts";
import { UdpSocket } from "../../ffi/udp.ts";

const SO_NO_CHECK = 11;
const loopback = Uint8Array.of(127, 0, 0, 1);
const [receiver, sender] = [5000, 0].map((port) =>
  new UdpSocket(loopback, { name: "lo", index: 1 }, port)
);
libc.setsockopt(sender.fd, 1, SO_NO_CHECK, Int32Array.of(1), 4);

const memory = new Memory(9 * SLOT_SIZE);
const batch = new SendBatch(sender, memory, 0, SLOT_SIZE, true);
batch.setDestination(loopback, 5000);
for (const size of [1000, 1000, 1000, 400]) batch.reserve(size);
batch.flush();

const received = new ReceiveBatch(memory, SLOT_SIZE, 8);
const sizes = Array.from(
  { length: received.receive(receiver) },
  (_, n) => received.end(n) - received.start(n),
);
console.log(JSON.stringify({ maySegment: batch.maySegment, refused: batch.refused, sizes }));
