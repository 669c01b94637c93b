import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { Failure } from "../../base/failure.ts";
import type { NeighborReport, RouteReport, Status } from "../../control/reports.ts";
import { formatNeighbors, formatRoutes } from "../output/format_tables.ts";
import { connect, type RouterFlags, withExamples, withRouterFlags } from "../options.ts";
import { table } from "../output/output.ts";
import { FullScreen } from "../output/full_screen.ts";

const STATE_ORDER = ["active", "unconfirmed", "idle", "invalid"];

export function addTop(program: Command): void {
  const command = program.command("top").description(
    "watch neighbours, routes and rates, live; q quits",
  ).action(top);
  withExamples(withRouterFlags(command), "fieldhop top");
}

interface Tables {
  status: Status;
  neighbors: NeighborReport[];
  routes: RouteReport[];
}

function render({ status, neighbors, routes }: Tables, before: Status): string {
  const seconds = Math.max(0.001, (status.uptimeMs - before.uptimeMs) / 1000);
  const rate = (name: string) => (status.counters[name] - before.counters[name]) / seconds;
  const row = (
    label: string,
    packets: string,
    bytes: string,
  ) => [
    label,
    `${rate(packets).toFixed(0)} packets/s`,
    `${(rate(bytes) * 8 / 1e6).toFixed(3)} Mbit/s`,
  ];
  const drops = Object.keys(status.counters).filter((name) => name.startsWith("dropped"));
  return [
    `${status.name}  ${status.addresses[0]}  (q quits)`,
    table([
      row("Sent", "packetsSent", "bytesSent"),
      row("Forwarded", "packetsForwarded", "bytesForwarded"),
      row("Delivered", "packetsDelivered", "bytesDelivered"),
      row("Control", "controlPacketsSent", "controlBytesSent"),
      ["Dropped", `${drops.reduce((sum, name) => sum + rate(name), 0).toFixed(0)} packets/s`, ""],
    ]),
    formatNeighbors(neighbors),
    formatRoutes(
      routes.toSorted((a, b) => STATE_ORDER.indexOf(a.state) - STATE_ORDER.indexOf(b.state)),
    ),
  ].join("\n\n");
}

async function top(flags: RouterFlags): Promise<void> {
  const client = await connect(flags);
  let before = await client.ask("status");
  if (!FullScreen.isPossible) {
    throw new Failure(
      "`top` needs a terminal",
      "Use `fieldhop status --json` or `fieldhop events` in a script.",
    );
  }
  using screen = new FullScreen();
  do {
    const [status, neighbors, routes] = await Promise.all([
      client.ask("status"),
      client.ask("neighbors"),
      client.ask("routes"),
    ]);
    screen.draw(render({ status, neighbors, routes }, before));
    before = status;
  } while (await sleep(1000, true, { signal: screen.quit }).catch(() => false));
}
