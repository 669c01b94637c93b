// The commands that read a running router.
import type { Command } from "commander";
import { logLine } from "../../base/log.ts";
import type { ControlClient } from "../../control/client.ts";
import { EXAMINATION_TIMEOUT } from "../../control/reach_reports.ts";
import { allWarnings } from "../../control/reports.ts";
import { formatAbsent } from "../output/format_reach.ts";
import {
  eventTypes,
  formatEvent,
  formatPeers,
  formatStatus,
  formatWarning,
} from "../output/format.ts";
import { formatNeighbors, formatRoutes } from "../output/format_tables.ts";
import { connect, type RouterFlags, withExamples, withRouterFlags } from "../options.ts";
import { print, printJson, table } from "../output/output.ts";

export function listing(program: Command, name: string, description: string): Command {
  const command = program.command(name).description(description).option("--json", "print JSON");
  return withRouterFlags(command);
}

export function show<T>({ json }: RouterFlags, report: T, format: (report: T) => string): void {
  if (json) printJson(report);
  else print(format(report));
}

export function addListings(program: Command): void {
  const status = listing(program, "status", "show the router's state; exit 0 only if it forwards")
    .action(async (flags: RouterFlags) => {
      const status = await (await connect(flags)).ask("status");
      show(flags, status, formatStatus);
      if (!status.forwarding) Deno.exitCode = 1;
    });
  withExamples(status, "fieldhop status", "fieldhop status --json --state-dir /tmp/node1");

  const routes = listing(program, "routes", "list the Local Route Set")
    .action(async (flags: RouterFlags) => {
      show(flags, await (await connect(flags)).ask("routes"), formatRoutes);
    });
  withExamples(routes, "fieldhop routes", "fieldhop routes --json");

  const neighbors = listing(program, "neighbors", "list the Neighbor Set")
    .action(async (flags: RouterFlags) => {
      show(flags, await (await connect(flags)).ask("neighbors"), formatNeighbors);
    });
  withExamples(neighbors, "fieldhop neighbors", "fieldhop neighbors --json");

  const peers = listing(program, "peers", "ask the mesh who is there, and who is away")
    .option("--absent", "list only those that have been met, and do not answer")
    .option("--forget <peer>", "drop one that was met before, such as the old key of a name")
    .action(async (flags: RouterFlags & { forget?: string; absent?: boolean }) => {
      const client = await connect(flags);
      if (flags.forget !== undefined) await client.ask("chat.forget", { peer: flags.forget });
      await showPeers(client, flags);
      for (const it of allWarnings(await client.ask("status"))) {
        logLine(`warning: ${formatWarning(it)}`);
      }
    });
  withExamples(peers, "fieldhop peers", "fieldhop peers --json", "fieldhop peers --absent --json");

  const events = listing(program, "events", "follow peers, links and routes as they change")
    .action(async (flags: RouterFlags) => {
      for await (const event of (await connect(flags)).follow("events")) {
        show(flags, event, formatEvent);
      }
    });
  const types = table(eventTypes()).replace(/^/gm, "  ");
  events.addHelpText(
    "after",
    `\nTypes of event:\n${types}\n\nChat's messages are not events: see \`fieldhop inbox --follow\`.`,
  );
  withExamples(events, "fieldhop events", "fieldhop events --json | grep discovery");
}

/** Without --absent, the JSON has only those that answer. */
async function showPeers(
  client: ControlClient,
  flags: RouterFlags & { absent?: boolean },
): Promise<void> {
  const everyone = () => client.ask("peers.all", undefined, EXAMINATION_TIMEOUT);
  if (flags.absent) {
    return show(flags, (await everyone()).absent, (it) => formatAbsent(it, Infinity));
  }
  if (flags.json) return printJson(await client.ask("peers"));
  // An older router does not know who is absent.
  const { here, absent } = await everyone()
    .catch(async () => ({ here: await client.ask("peers"), absent: [] }));
  print(formatPeers(here));
  if (absent.length > 0) print(`\n${formatAbsent(absent)}`);
}
