import type { Command } from "commander";
import { withExamples } from "./options.ts";

export function addDemo(program: Command): void {
  const command = program.command("demo")
    .description("run five routers in network namespaces, break a link, and watch the repair")
    .option("--stay", "keep the mesh up afterwards, until Ctrl-C")
    .action(async (flags) => await (await import("./demo_tour.ts")).runDemo(flags));
  withExamples(command, "fieldhop demo", "fieldhop demo --stay");
}
