// Splits `join` and `up` in two. The helper is started as root, and this process then gives up its
// privileges and becomes the router, so that signals and the exit code still go to the one that
// the user started.
import { existsSync, mkdirSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import type { Account } from "../../ffi/accounts.ts";
import { MessageSocket } from "../../ffi/message_socket.ts";
import { exec } from "../../ffi/privileges.ts";
import { Failure, reasonOf } from "../base/failure.ts";
import { IGNORES_HANG_UP, NOHUP_VARIABLE } from "../base/signals.ts";
import { formatBuild } from "../base/version.ts";
import { showChangedSettings } from "../config/shown_settings.ts";
import type { Warning } from "../control/reports.ts";
import type { Orders } from "../host/boundary/calls.ts";
import { fitsInCall, sendValue } from "../host/boundary/channel.ts";
import { admit, confine, handOver, serviceAccount } from "../host/helper/confinement.ts";
import { HelperProcess } from "../host/helper/start_helper.ts";
import type { Attempt, Plan } from "../host/helper/supervisor.ts";
import { handOverLog, keepLogIn } from "../host/state/router_log.ts";
import { denoCommand } from "../host/system/deno_command.ts";
import type { Launch } from "./launch.ts";
import { leavePage } from "./page_handover.ts";
import { type Runtime, runtimeFor } from "./runtime.ts";

/** The first message of the router's process. */
export interface SeparateLaunch extends Omit<Launch, "guestPage"> {
  readonly guestPagePath?: string;
  readonly writable: string;
  readonly warnings: Warning[];
}

/** A launch that can be written as JSON. */
type PortableLaunch = Omit<Launch, "guestPage"> & {
  readonly guestPage?: [string, Uint8Array<ArrayBuffer>][];
};

const TOO_LARGE = new Failure("The settings are too large", "Give fewer routes, clients or keys.");

/** A start that fails is logged too, for a report. What came before may have quoted a secret. */
function beginLog({ settings, build }: Launch, { joins }: Orders): void {
  try {
    mkdirSync(settings.state_dir, { recursive: true, mode: 0o711 });
  } catch {
    // The helper says why.
  }
  const changed = JSON.stringify(showChangedSettings(settings));
  keepLogIn(resolve(settings.state_dir))
    .write(`Fieldhop ${formatBuild(build)} starts: ${joins ? "join" : "up"} ${changed}`);
}

export async function becomeRouter(launch: Launch, orders: Orders): Promise<never> {
  beginLog(launch, orders);
  const { socket, writable } = await startHelper(orders);
  return execRouter(launch, socket, writable);
}

/** Gives the socket for a router in this process. The starter's own is closed by `exec`. */
export async function startHelper(
  orders: Orders,
): Promise<{ socket: MessageSocket; writable: string }> {
  if (!fitsInCall(orders)) throw TOO_LARGE;
  const helper = new HelperProcess({
    ready() {},
    holdRules() {},
    keepSecrets() {},
    keepOrders() {},
    failed() {},
  });
  const writable = realpathSync(await helper.calls.ask("open", orders));
  const [ours, theirs] = MessageSocket.pair();
  await helper.attach(theirs, Deno.pid);
  return { socket: ours, writable };
}

/** All that the supervisor needs, so that no restart asks the user or reads the settings again. */
export function planFor(launch: Launch, orders: Orders): Plan<PortableLaunch> {
  if (!fitsInCall(orders)) throw TOO_LARGE;
  beginLog(launch, orders);
  const guestPage = launch.guestPage && [...launch.guestPage];
  return { orders, launch: { ...launch, guestPage } };
}

export function becomeSupervisedRouter(attempt: unknown, helper: MessageSocket): never {
  const { launch, writable, hangs, mustLeaveRoot } = attempt as Attempt<PortableLaunch>;
  keepLogIn(writable);
  const guestPage = launch.guestPage && new Map(launch.guestPage);
  return execRouter(
    { ...launch, guestPage, supervised: { hangs } },
    helper,
    writable,
    mustLeaveRoot,
  );
}

function execRouter(
  { guestPage, ...launch }: Launch,
  helper: MessageSocket,
  writable: string,
  mustLeaveRoot = false,
): never {
  const given = launch.settings;
  const stateDir = realPathOr(given.state_dir);
  const state = [...new Set([stateDir, writable])];
  const { account, runtime, warnings } = chooseUser(state.filter(existsSync), mustLeaveRoot);
  if (account) handOverLog(writable, account.uid);

  const [ours, theirs] = MessageSocket.pair();
  const settings = { ...given, state_dir: stateDir };
  const guestPagePath = guestPage && leavePage(guestPage, account);
  const first: SeparateLaunch = { ...launch, guestPagePath, settings, writable, warnings };
  if (!sendValue(ours, first)) throw TOO_LARGE;
  for (const socket of [theirs, helper]) socket.setInherited(true);
  const permissions = [
    "--allow-ffi",
    "--allow-net",
    "--allow-sys",
    "--allow-env",
    "--allow-read",
    "--allow-write",
  ];
  const command = denoCommand("daemon/router_process", permissions);
  Deno.chdir("/");
  confine(account, given);
  exec([...command, `${theirs.fd}`, `${helper.fd}`], {
    ...runtime.environment,
    ...IGNORES_HANG_UP ? { [NOHUP_VARIABLE]: "1" } : {},
  });
}

function realPathOr(path: string): string {
  return existsSync(path) ? realpathSync(path) : resolve(path);
}

function chooseUser(
  state: string[],
  mustLeaveRoot: boolean,
): { account?: Account; runtime: Runtime; warnings: Warning[] } {
  const runtime = runtimeFor(undefined);
  if (Deno.uid() !== 0) return { runtime, warnings: [] };
  try {
    const account = serviceAccount();
    const own = runtimeFor(account);
    admit(account, { code: own.code, state });
    return { account, runtime: own, warnings: [] };
  } catch (error) {
    if (mustLeaveRoot) {
      throw new Failure(
        `The router cannot give up root as it did before, because ${reasonOf(error)}`,
        "Mend that, or run `fieldhop leave` and start it again.",
      );
    }
    const text = `The router runs as root, though with no say over the network, because ${
      reasonOf(error)
    }`;
    const remedy =
      "Run an installed Fieldhop with sudo, and give it a state directory of its own on a local disk.";
    try {
      for (const folder of state) handOver(folder, { uid: 0, gid: 0 });
    } catch {
      // Then they were never another user's.
    }
    return { runtime, warnings: [{ check: "privileges", text, remedy }] };
  }
}
