import { Command } from "commander";
import { logFailure } from "../base/log.ts";
import { formatBuild, readBuild } from "../base/version.ts";
import { addBackup } from "./identity/backup.ts";
import { addMessageCommands } from "./chat/message_commands.ts";
import { addNotify } from "./chat/notify.ts";
import { addDecode } from "./decode/decode.ts";
import { addDemo } from "./lab/demo.ts";
import { addDoctor } from "./running/doctor.ts";
import { addExtensions } from "./mesh/extensions.ts";
import { hintAtFreeText } from "./chat/free_text.ts";
import { addGuests } from "./pages/guests.ts";
import { addIdentity } from "./identity/identity.ts";
import { addKeys } from "./identity/keys.ts";
import { addLeave } from "./running/leave.ts";
import { addLinks } from "./mesh/links.ts";
import { addListings } from "./mesh/listings.ts";
import { addMessaging } from "./chat/messaging.ts";
import { withExamples } from "./options.ts";
import { refusePassphraseArgument } from "./identity/passphrase.ts";
import { addReport } from "./running/report.ts";
import { addSimulate } from "./lab/simulate.ts";
import { addTop } from "./mesh/top.ts";
import { addUi } from "./pages/ui.ts";
import { addUp } from "./running/up.ts";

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
      addLinks,
      addExtensions,
      addMessaging,
      addMessageCommands,
      addNotify,
      addUi,
      addGuests,
      addTop,
      addDoctor,
      addReport,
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
