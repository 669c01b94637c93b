import { type Command, Option } from "commander";
import { Failure } from "../../base/failure.ts";
import type { ControlClient } from "../../control/client.ts";
import type { Finding } from "../../control/finding.ts";
import { EXAMINATION_TIMEOUT } from "../../control/reach_reports.ts";
import { requireLinux } from "../../host/system/platform.ts";
import { listing, show } from "../mesh/listings.ts";
import { connect, loadSettings, type RouterFlags, withExamples } from "../options.ts";
import { formatFindings, formatMesh, formatPath } from "../output/format_reach.ts";

type Flags = RouterFlags & { fix?: boolean; mesh?: boolean };

export function addDoctor(program: Command): void {
  const command = listing(
    program,
    "doctor",
    "check this host, the path to a node, or the mesh; exit 1 on a failure",
  )
    .argument("[interface...]", "to check when no router is running; or else one node's NAME")
    .option("--fix", "add the firewall rules that the mesh needs")
    .addOption(new Option("--mesh", "ask every node how it and its links are").conflicts("fix"))
    .action(async (given: string[], flags: Flags) => {
      requireLinux();
      const findings = await diagnose(given, flags, await connect(flags));
      if (findings.some(({ verdict }) => verdict === "fail")) Deno.exitCode = 1;
    });
  withExamples(
    command,
    "sudo fieldhop doctor",
    "fieldhop doctor charlie",
    "fieldhop doctor --mesh",
    "sudo fieldhop doctor --fix",
    "sudo fieldhop doctor wlan0 --json",
  );
}

async function diagnose(given: string[], flags: Flags, client: ControlClient): Promise<Finding[]> {
  if (flags.mesh) {
    if (given.length > 0) {
      throw new Failure("--mesh takes no name", "Leave out either --mesh or the name.");
    }
    const report = await client.ask("doctor.mesh", undefined, EXAMINATION_TIMEOUT);
    show(flags, report, formatMesh);
    return report.findings;
  }
  if (!flags.fix && await namesNode(given, client)) {
    const report = await client.ask("doctor.path", { name: given[0] }, EXAMINATION_TIMEOUT);
    show(flags, report, formatPath);
    return report.findings;
  }
  const { examine } = await import("../../doctor/examine.ts");
  const findings = await examine(await loadSettings(flags), given, client, flags.fix ?? false);
  show(flags, findings, formatFindings);
  return findings;
}

/** An interface's name means the interface, and so does any name while no router runs. */
async function namesNode(given: string[], client: ControlClient): Promise<boolean> {
  if (given.length === 0) return false;
  const { listLinks } = await import("../../host/system/links.ts");
  const interfaces = listLinks().map(({ name }) => name);
  if (given.some((it) => interfaces.includes(it))) return false;
  if (!/\.mesh\.?$/i.test(given[0])) {
    if (!await client.isRunning()) return false;
    // One of the router's own may have been unplugged.
    const own = (await client.ask("status")).interfaces;
    if (own.some(({ name }) => given.includes(name))) return false;
  }
  if (given.length === 1) return true;
  throw new Failure(
    `${given.join(", ")} are not interfaces, and \`doctor\` takes one node at a time`,
    "`fieldhop doctor --mesh` examines them all.",
  );
}
