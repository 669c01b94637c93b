// The commands that read a running router.
import type { Command } from "commander";
import { logLine } from "../../base/log.ts";
import { describeStranger, STRANGER_REMEDY } from "../../control/reports.ts";
import { formatEvent, formatPeers, formatStatus, formatWarning } from "../output/format.ts";
import { formatNeighbors, formatRoutes } from "../output/format_tables.ts";
import { connect, type RouterFlags, withExamples, withRouterFlags } from "../options.ts";
import { print, printJson } from "../output/output.ts";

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

  const peers = listing(program, "peers", "ask the mesh who is there")
    .option("--forget <peer>", "drop one that was met before, such as the old key of a name")
    .action(async (flags: RouterFlags & { forget?: string }) => {
      const client = await connect(flags);
      if (flags.forget !== undefined) await client.ask("chat.forget", { peer: flags.forget });
      show(flags, await client.ask("peers"), formatPeers);
      const { warnings = [], security } = await client.ask("status");
      for (const it of warnings) logLine(`warning: ${formatWarning(it)}`);
      for (const it of security.strangers.filter(({ problem }) => problem !== "one_way")) {
        logLine(`warning: ${describeStranger(it)}. ${STRANGER_REMEDY}`);
      }
    });
  withExamples(peers, "fieldhop peers", "fieldhop peers --json");

  const events = listing(program, "events", "follow messages, discoveries and changes, live")
    .action(async (flags: RouterFlags) => {
      for await (const event of (await connect(flags)).follow("events")) {
        show(flags, event, formatEvent);
      }
    });
  withExamples(events, "fieldhop events", "fieldhop events --json | grep discovery");
}
