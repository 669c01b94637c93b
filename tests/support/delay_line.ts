// A slow line, since not every kernel has netem. It gives back what is routed into the TUN device
// "slow", as the JSON file in its argument says: `roundTrip` in ms, `loss` each way, `rate` in kbit/s
// for each destination, `queue` in ms, and an `mtu` above which packets vanish without an ICMP error.
import { Memory } from "../../ffi/memory.ts";
import { bootTime, Poller } from "../../ffi/poll.ts";
import { Tun } from "../../ffi/tun.ts";
import { Clock } from "../../src/base/timers.ts";
import { IpPacket } from "../../src/ip/packet.ts";

const [tun, memory, poller] = [Tun.open("slow", false), new Memory(0x10000), new Poller()];
const clock = new Clock(bootTime());
const busyUntil = new Map();
let line;

function reread() {
  line = JSON.parse(Deno.readTextFileSync(Deno.args[0]));
  clock.after(100, reread);
}

function carry(bytes) {
  const { roundTrip = 0, loss = 0, rate = Infinity, queue = 1000, mtu = Infinity } = line;
  const way = `${IpPacket.parse(bytes)?.destination()}`;
  const start = Math.max(clock.now, busyUntil.get(way) ?? 0);
  if (bytes.length > mtu || start - clock.now > queue) return;
  const end = start + 8 * bytes.length / rate;
  busyUntil.set(way, end);
  if (Math.random() < loss) return;
  clock.at(end + roundTrip / 2, () => {
    memory.bytes.set(bytes);
    tun.write(memory, 0, bytes.length);
  });
}

poller.add(tun.fd, () => {
  for (let size; (size = tun.read(memory, 0, 0x10000)) >= 0;) carry(memory.bytes.slice(0, size));
});
reread();
console.log("ready");
for (;;) {
  poller.wait(clock.nextDue - bootTime());
  clock.now = bootTime();
  poller.dispatch();
  clock.runDue();
}
