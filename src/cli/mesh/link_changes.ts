// `links add` and `links remove`.
import type { Command } from "commander";
import { Failure } from "../../base/failure.ts";
import type { LinksReport } from "../../control/link_reports.ts";
import {
  commandLine,
  connect,
  type LinkFlags,
  type RouterFlags,
  withExamples,
  withLinkFlags,
  withRouterFlags,
} from "../options.ts";
import { print, printJson, table } from "../output/output.ts";

const DESCRIPTIONS = {
  add: "use another interface, or make or accept a tunnel, while the router runs",
  remove: "stop using an interface or a tunnel, while the router runs",
};

export function addLinkChanges(links: Command): void {
  for (const verb of ["add", "remove"] as const) {
    const command = links.command(verb)
      .description(DESCRIPTIONS[verb])
      .argument("[interface...]", "such as eth0")
      .option("--json", "print the router's links afterwards as JSON")
      // `links` has some of the same flags, and takes those itself.
      .action((names: string[], _flags, it: Command) => change(verb, names, it.optsWithGlobals()));
    withExamples(
      withRouterFlags(withLinkFlags(command)),
      `fieldhop links ${verb} eth0`,
      `fieldhop links ${verb} --link-to base.example.org:4500`,
      `fieldhop links ${verb} --accept-links 4500`,
    );
  }
}

async function change(
  verb: "add" | "remove",
  names: string[],
  flags: RouterFlags & LinkFlags,
): Promise<void> {
  const tunnel = names.find((it) => it.includes(":"));
  if (tunnel !== undefined) {
    throw new Failure(
      `${tunnel} is not an interface's name`,
      "Name a tunnel as it is made: with --link-to HOST:PORT, or --accept-links PORT.",
    );
  }
  // The same checks, and the same words, as for `up`.
  const { readSettings } = await import("../../config/settings.ts");
  const { interfaces, link_to: linkTo, accept_links: acceptLinks } = readSettings(
    commandLine({ interfaces: names, link_to: flags.linkTo, accept_links: flags.acceptLinks }),
  );
  const client = await connect(flags);
  const report = await client.ask(`links.${verb}`, { interfaces, linkTo, acceptLinks });
  if (flags.json) return printJson(report);
  print(formatLinks(report));
  if (verb === "add") print("`fieldhop status` shows whether each is up.");
}

function formatLinks({ interfaces, linkTo, acceptLinks, isRemembered }: LinksReport): string {
  const rows = [
    ...interfaces.map((it) => ["Interface", it]),
    ...linkTo.map((it) => ["Link to", it]),
    ...acceptLinks === undefined ? [] : [["Accepting", `links on UDP port ${acceptLinks}`]],
  ];
  return [
    rows.length > 0 ? table(rows) : "The router has no link left.",
    isRemembered
      ? "This is remembered for the next start."
      : "This lasts until the router is stopped, since it was started without --remember.",
  ].join("\n");
}
