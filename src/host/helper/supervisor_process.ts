// The supervisor's entry point. Its plan comes on standard input, from the command that the user ran.
import { logFailure, logLine } from "../../base/log.ts";
import { endProgram, interruption } from "../../base/signals.ts";
import { readValue } from "../boundary/channel.ts";
import { keepLogIn } from "../state/router_log.ts";
import { Journal } from "./journal.ts";
import { listenForLeave } from "./leave_socket.ts";
import { holdStateDir } from "./state_dir.ts";
import { type Plan, Supervisor } from "./supervisor.ts";

const stop = interruption();
try {
  const plan = await readValue(Deno.stdin.readable) as Plan;
  const { state_dir: path, control_group: group } = plan.orders.settings;
  keepLogIn(path);
  using stateDir = await holdStateDir(path, logLine);
  const writable = Deno.realPathSync(stateDir.writable);
  keepLogIn(writable);
  using _socket = listenForLeave(stateDir.writable, group, endProgram);
  await Journal.open(writable, logLine);
  await new Supervisor(plan, writable, stop).run();
} catch (error) {
  logFailure(error);
  Deno.exitCode = 1;
}
Deno.exit();
