// The extensions' commands, which each describes as data.
import { type Command, Option } from "commander";
import type { Asker } from "../../base/command.ts";
import { logLine } from "../../base/log.ts";
import { EXTENSIONS } from "../../extensions/mod.ts";
import type { Listing } from "../../extensions/terminal.ts";
import { listing, show } from "./listings.ts";
import { connect, withExamples } from "../options.ts";
import { table } from "../output/output.ts";

export function addExtensions(program: Command): void {
  for (const it of EXTENSIONS.flatMap(({ terminal }) => terminal?.commands ?? [])) add(program, it);
}

function add(parent: Command, described: Listing<unknown>): void {
  const { name, description, argument, words, options = [], examples, run } = described;
  const command = listing(parent, name, description);
  if (argument) command.argument(...argument);
  if (words) command.argument(...words);
  for (const it of described.subcommands ?? []) add(command, it);
  for (const { flags, description, conflicts = [] } of options) {
    command.addOption(new Option(flags, description).conflicts(conflicts));
  }
  withExamples(command, ...examples).action(async () => {
    // A command takes its subcommand's flags for its own, where both have them.
    const flags = command.optsWithGlobals();
    const client = await connect(flags);
    const router: Asker<unknown> = {
      ask: (name, ...more) => client.askExtension<string>(name, ...more),
    };
    const { report, text, warnings = [], hasFailed } = await run(router, {
      argument: command.args[0],
      words: command.args.slice(1).join(" "),
      // What only looks like an address is left for the router to refuse as one.
      address: async (text) =>
        /:|^[\d./]+$/.test(text) ? text : (await client.ask("resolve", { name: text }))[0],
      has: (option) => flags[option] !== undefined,
      value: (option) => flags[option],
    });
    show(flags, report, () => typeof text === "string" ? text : table(text));
    for (const it of warnings) logLine(`warning: ${it.text}. ${it.remedy}`);
    if (hasFailed) Deno.exitCode = 1;
  });
}
