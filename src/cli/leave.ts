import type { Command } from "commander";
import { requireLinux } from "../host/platform.ts";
import { connect, type RouterFlags, withExamples, withRouterFlags } from "./options.ts";
import { print } from "./output.ts";

/** Milliseconds for a router to hand its radio back. */
const PATIENCE = 30_000;

export function addLeave(program: Command): void {
  const command = program.command("leave")
    .description(
      "stop the router if it runs, and undo its changes to this host, even after a crash",
    )
    .action(leave);
  withExamples(withRouterFlags(command), "sudo fieldhop leave");
}

async function leave(flags: RouterFlags): Promise<void> {
  requireLinux();
  const client = await connect(flags);
  const { openStateDir } = await import("../host/state_dir.ts");
  await client.ask("stop").catch(() => {});
  await (await openStateDir(client.stateDir, print, PATIENCE))[Symbol.asyncDispose]();
  print("The router has stopped, and this host is as it was.");
}
