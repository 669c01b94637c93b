// How soon the ends of a chain meet again, after its relay has been away for longer than any retry.
import { setTimeout as sleep } from "node:timers/promises";
import { chain, Lab } from "../src/lab/lab.ts";
import { pingReplies } from "../src/lab/ping.ts";
import { until } from "../src/lab/wait.ts";
import { fieldhop, untilReachable } from "./contenders.ts";
import { printTable } from "./report.ts";

/** By then, the source has given up and is in hold-down. */
const ABSENCE = 14_000;

export async function mishaps(): Promise<void> {
  await using lab = new Lab();
  const [n1, n2, n3] = await lab.build(3, chain(3));
  await fieldhop.start(lab);
  await untilReachable(n1, n3.ipv4);
  const ip = (line: string) => () => n2.run("ip", ...line.split(" "));
  // The kernel makes the link-local address, and checks it for duplicates, as on a laptop.
  await ip("link set w0 addrgenmode eui64")();
  const steps = {
    "stopped, and continued": [
      () => n2.router!.suspend(),
      () => n2.router!.signal("SIGCONT"),
    ],
    "link down, and up": [ip("link set w0 down"), ip("link set w0 up")],
    "address changed": [ip("address flush dev w0"), ip("address add fe80::22/64 dev w0")],
    "adapter unplugged, and back": [ip("link del w0"), () => lab.attach(n2)],
  };
  const rows: (string | number)[][] = [["the relay", "ms until a ping is answered"]];
  for (const [name, [begin, end]] of Object.entries(steps)) {
    const ping = n1.spawn(["ping", "-nD", "-i0.1", n3.ipv4]);
    await begin();
    await sleep(ABSENCE);
    const backAt = Date.now();
    await end();
    const reply = await until(
      "an answer",
      () => pingReplies(ping.output).find(({ at }) => at > backAt),
    );
    rows.push([name, Math.round(reply.at - backAt)]);
    await ping.stop();
  }
  printTable(rows);
}
