// `fieldhop export`, which writes an export's files into a folder.
import { join } from "node:path";
import type { Command } from "commander";
import { counted } from "../../base/units.ts";
import { Failure, reasonOf } from "../../base/failure.ts";
import { logLine } from "../../base/log.ts";
import type { Export } from "../../chat/export/export.ts";
import { listing, show } from "../mesh/listings.ts";
import { type RouterFlags, withExamples } from "../options.ts";
import { conversationWith, openChat } from "./messaging.ts";

type ExportFlags = RouterFlags & { with?: string; timeZone?: string };

/** A log that has been cut short is not left to be handed in. */
async function write(log: Export, folder: string): Promise<void> {
  const cannotWrite = (error: unknown, remedy: string) =>
    new Failure(`Cannot write ${folder}: ${reasonOf(error)}`, remedy);
  try {
    Deno.mkdirSync(folder, { mode: 0o700 });
  } catch (error) {
    throw cannotWrite(error, "Name a folder that is not there yet.");
  }
  try {
    for await (const { name, parts } of log.files()) {
      await Deno.writeFile(join(folder, name), ReadableStream.from(parts), { createNew: true });
    }
  } catch (error) {
    await Deno.remove(folder, { recursive: true }).catch(() => {});
    throw error instanceof Failure
      ? error
      : cannotWrite(error, "Name a folder on a disk with room.");
  }
}

async function exportTo(folder: string, flags: ExportFlags): Promise<void> {
  const chat = await openChat(flags);
  const conversation = flags.with && await conversationWith(chat, flags.with);
  const { Export } = await import("../../chat/export/export.ts");
  const log = await Export.begin(chat, { conversation, timeZone: flags.timeZone });
  await write(log, folder);
  const { count: messages, warnings, context: { saved: { size: files }, timeZone } } = log;
  const [html, csv] = ["messages.html", "messages.csv"].map((it) => join(folder, it));
  show(
    flags,
    { folder, html, csv, messages, files, timeZone, warnings },
    () =>
      `${counted(messages, "message")} and ${counted(files, "file")} are in ${folder}.\n` +
      `Print messages.html, or open messages.csv in a spreadsheet. Their time zone is ${timeZone}.`,
  );
  for (const it of warnings) logLine(`warning: ${it}`);
  if (warnings.length > 0) Deno.exitCode = 1;
}

export function addExport(program: Command, onlyWith: readonly [string, string]): void {
  const command = listing(
    program,
    "export",
    "write a log in HTML and CSV, with the messages' files",
  )
    .argument("<folder>", "a new one")
    .option(...onlyWith)
    .option("--time-zone <zone>", "such as Europe/Berlin (default: this machine's)")
    .action(exportTo);
  withExamples(command, "fieldhop export camp-log --with room");
}
