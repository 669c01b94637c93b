// `fieldhop report`.
import type { Command } from "commander";
import { lstatSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { Failure, reasonOf } from "../../base/failure.ts";
import { requireLinux } from "../../host/system/platform.ts";
import type { Contents } from "../../report/contents.ts";
import { listing, show } from "../mesh/listings.ts";
import { connect, type RouterFlags, sourcesOf, withExamples } from "../options.ts";
import { table } from "../output/output.ts";

const cannotWrite = (path: string, reason: string) =>
  new Failure(
    `Cannot write the report ${path}: ${reason}`,
    "Name a new file, on a disk with room.",
  );

/** Said at once, and not after the seconds that `doctor` takes. */
function requireNew(path: string): void {
  try {
    if (lstatSync(path, { throwIfNoEntry: false })) throw new Error("that name is taken");
    if (!statSync(dirname(path), { throwIfNoEntry: false })) throw new Error("it has no folder");
  } catch (error) {
    throw cannotWrite(path, reasonOf(error));
  }
}

function save(path: string, archive: Uint8Array): void {
  try {
    Deno.writeFileSync(path, archive, { createNew: true });
  } catch (error) {
    const isPartial = !(error instanceof Deno.errors.AlreadyExists) &&
      lstatSync(path, { throwIfNoEntry: false });
    if (isPartial) Deno.removeSync(path);
    throw cannotWrite(path, reasonOf(error));
  }
}

function formatContents({ file, taken, leftOut }: Contents & { file: string }): string {
  const needsRoot = leftOut.some(({ reason }) => /permission denied/i.test(reason));
  return [
    `${file} has:`,
    table(taken.map((it) => [`  ${it.file}`, it.about])),
    ...leftOut.length > 0
      ? ["Left out:", table(leftOut.map((it) => [`  ${it.file}`, it.reason]))]
      : [],
    ...needsRoot ? ["Run it with sudo to have more."] : [],
    "It holds the names and mesh addresses of laptops, and no key, passphrase, token, message or position.",
  ].join("\n");
}

async function report(file: string, flags: RouterFlags): Promise<void> {
  requireLinux();
  requireNew(file);
  const { allParts } = await import("../../doctor/report_parts.ts");
  const { makeReport } = await import("../../report/archive.ts");
  const parts = allParts(await connect(flags), await sourcesOf(flags));
  const { archive, contents } = await makeReport(parts);
  save(file, archive);
  show(flags, { file, ...contents }, formatContents);
}

export function addReport(program: Command): void {
  withExamples(
    listing(program, "report", "write what a maintainer needs to a .tar.gz, with no secret in it")
      .argument("<file>", "a new file").action(report),
    "sudo fieldhop report heron.tar.gz",
  );
}
