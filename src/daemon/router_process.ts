// The router's entry point under `join` and `up`, once it has no privileges left. Its arguments are
// two sockets: one with its launch, and one to the helper.
import { MessageSocket } from "../../ffi/message_socket.ts";
import { Failure } from "../base/failure.ts";
import { logFailure, logLine, traceOf } from "../base/log.ts";
import { aborted, interruption } from "../base/signals.ts";
import { OPEN_WARNING } from "../guests/invitation.ts";
import {
  eachRequest,
  type HelperCalls,
  type HelperListener,
  HUNG_STATUS,
  NOT_UNDONE,
} from "../host/boundary/calls.ts";
import { parseValue } from "../host/boundary/channel.ts";
import { keepLogIn } from "../host/state/router_log.ts";
import { shrinkHeap } from "../host/system/heap.ts";
import { connectToHelper } from "../host/boundary/helper_client.ts";
import { HelperEvents, startDaemon } from "./daemon.ts";
import { surviveFaults } from "./faults.ts";
import { takePage } from "./page_handover.ts";
import { Hang } from "./routing_thread.ts";
import type { SeparateLaunch } from "./separation.ts";
import type { RunningRouter } from "./start.ts";

const interrupted = aborted(interruption());
const [launchSocket, helperSocket] = Deno.args.map((fd) => new MessageSocket(Number(fd)));
const launch = parseValue(launchSocket.receive()!) as SeparateLaunch;
launchSocket.close();
const routerLog = keepLogIn(launch.writable);
const guestPage = launch.guestPagePath ? takePage(launch.guestPagePath) : undefined;

async function greet(router: RunningRouter): Promise<void> {
  const { name, addresses, device, interfaces, allowed, guests } = await router.status();
  logLine(
    `${name} is ${addresses.join(" and ")} on ${device.name}. ${
      launch.supervised ? "`fieldhop leave`" : "Ctrl-C"
    } stops it.`,
  );
  if (allowed) logLine(`Members reach only these ports of this host: ${allowed.join(", ")}.`);
  else {
    logLine(
      launch.settings.open
        ? "warning: the mesh is open, so anyone in range can reach this host's services. `fieldhop doctor` lists them."
        : "Every member can reach this host's services. `fieldhop doctor` lists them, and --allow limits them.",
    );
  }
  for (const link of interfaces.filter(({ up }) => !up)) {
    logLine(`Waiting for ${link.name} to be up and have an address; link-local will do.`);
  }
  if (guests) {
    logLine(
      `Guests are served on ${guests.interface}. \`fieldhop invite\` shows them how to join.`,
    );
    if (launch.settings.open) logLine(`warning: ${OPEN_WARNING}.`);
  }
  logLine("Others are listed here as they come. To chat, run `fieldhop ui` or `fieldhop chat`.");
}

/** A supervisor starts another router after any status but 0. */
function statusAfter(error: unknown): number {
  if (!launch.supervised) return 1;
  if (interruption().aborted) return 0;
  return error instanceof Hang ? HUNG_STATUS : 1;
}

async function run(): Promise<void> {
  surviveFaults();
  const events = new HelperEvents();
  const calls = connectToHelper<HelperCalls, HelperListener>(
    helperSocket,
    events,
    ({ message, remedy }) =>
      events.failed(message, launch.supervised ? "The supervisor sees to it." : remedy),
  );
  const helper = eachRequest((name, values) => Reflect.apply(calls.ask, calls, [name, ...values]));
  for (const { text, remedy } of launch.warnings) logLine(`warning: ${text}. ${remedy}`);
  const starting = startDaemon({
    ...launch,
    guestPage,
    helper,
    events,
    isConfined: true,
    log: logLine,
  });
  await using router = await Promise.race([starting, interrupted]) ?? undefined;
  if (!router) {
    starting.catch(() => {});
    if (!await helper.close()) throw NOT_UNDONE;
    return;
  }
  // If it fails meanwhile, disposing of it gives the reason.
  await greet(router).catch(() => {});
  shrinkHeap();
  await Promise.race([interrupted, router.stopped.catch(() => {})]);
  routerLog.write("The router stops.");
}

try {
  await run();
} catch (error) {
  logFailure(error);
  if (launch.supervised && !(error instanceof Failure)) logLine(traceOf(error));
  Deno.exitCode = statusAfter(error);
}
Deno.exit();
