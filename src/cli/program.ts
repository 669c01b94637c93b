import { Command } from "commander";
import { logFailure } from "../base/log.ts";
import { formatBuild, readBuild } from "../base/version.ts";
import { addBackup } from "./backup.ts";
import { addMessageCommands } from "./message_commands.ts";
import { addNotify } from "./notify.ts";
import { addDecode } from "./decode.ts";
import { addDemo } from "./demo.ts";
import { addDoctor } from "./doctor.ts";
import { addExtensions } from "./extensions.ts";
import { hintAtFreeText } from "./free_text.ts";
import { addGuests } from "./guests.ts";
import { addIdentity } from "./identity.ts";
import { addKeys } from "./keys.ts";
import { addLeave } from "./leave.ts";
import { addListings } from "./listings.ts";
import { addMessaging } from "./messaging.ts";
import { withExamples } from "./options.ts";
import { refusePassphraseArgument } from "./passphrase.ts";
import { addSimulate } from "./simulate.ts";
import { addTop } from "./top.ts";
import { addUi } from "./ui.ts";
import { addUp } from "./up.ts";

export function createProgram(): Command {
  const program = new Command("fieldhop")
    .description("A mesh router for laptops: IP over several Wi-Fi hops, routed by AODVv2.")
    .version(formatBuild(readBuild()))
    .showHelpAfterError("Add --help to see the commands, their flags and examples.");
  for (
    const add of [
      addUp,
      addLeave,
      addListings,
      addExtensions,
      addMessaging,
      addMessageCommands,
      addNotify,
      addUi,
      addGuests,
      addTop,
      addDoctor,
      addKeys,
      addIdentity,
      addBackup,
      addDecode,
      addSimulate,
      addDemo,
    ]
  ) add(program);
  return withExamples(
    program,
    "sudo fieldhop join camp --passphrase",
    "sudo fieldhop up eth0 --passphrase",
    "fieldhop peers",
    "fieldhop ui",
    "fieldhop demo --stay",
  );
}

export async function run(args: string[]): Promise<void> {
  try {
    refusePassphraseArgument(args);
    const program = createProgram();
    hintAtFreeText(program, args);
    await program.parseAsync(args, { from: "user" });
  } catch (error) {
    logFailure(error);
    Deno.exitCode = 1;
  }
}
