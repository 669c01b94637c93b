// `--background`: a supervisor in a session of its own, whose output is shown until it has started.
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Failure } from "../../base/failure.ts";
import { writeIfOpen } from "../../base/log.ts";
import { interruption } from "../../base/signals.ts";
import { ControlClient } from "../../control/client.ts";
import { standInFor } from "../../control/protocol.ts";
import { writeValue } from "../../host/boundary/channel.ts";
import { hasSupervisor } from "../../host/helper/leave_socket.ts";
import type { Plan } from "../../host/helper/supervisor.ts";
import { logPath } from "../../host/state/router_log.ts";
import { denoCommand, IDLE_FLAGS } from "../../host/system/deno_command.ts";
import { print } from "../output/output.ts";

/** Milliseconds for an interface to come up, once the router runs. */
const PATIENCE = 20_000;
/** For the first peers and warnings to be shown. */
const FIRST_NEWS = 1_000;

export async function runInBackground(plan: Plan): Promise<void> {
  const { state_dir: stateDir, wait } = plan.orders.settings;
  const client = new ControlClient(stateDir);
  if (await client.isRunning() || await hasSupervisor(stateDir)) {
    throw new Failure(
      `A router is already running with the state directory ${stateDir}`,
      "End it with `fieldhop leave`.",
    );
  }
  const [program, ...args] = denoCommand("host/helper/supervisor_process", IDLE_FLAGS);
  const interrupted = interruption();
  const supervisor = new Deno.Command(program, {
    args,
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
    detached: true,
  }).spawn();
  writeValue(supervisor.stdin, plan);
  let hasEnded = false;
  const ended = supervisor.status.then(() => hasEnded = true);

  const leaving = new AbortController();
  let errors = "";
  const show = (output: ReadableStream<Uint8Array>, write: (bytes: Uint8Array) => void) =>
    output.pipeTo(new WritableStream({ write }), { signal: leaving.signal }).catch(() => {});
  const shown = Promise.all([
    show(supervisor.stdout, (bytes) => writeIfOpen(Deno.stdout, bytes)),
    show(supervisor.stderr, (bytes) => {
      errors += new TextDecoder().decode(bytes);
      writeIfOpen(Deno.stderr, bytes);
    }),
  ]);
  let [deadline, isForwarding] = [Infinity, false];
  while (!hasEnded && !interrupted.aborted && performance.now() < deadline) {
    await sleep(100);
    const status = isForwarding ? undefined : await client.ask("status").catch(() => {});
    if (status?.forwarding) [deadline, isForwarding] = [performance.now() + FIRST_NEWS, true];
    else if (status && !wait) deadline = Math.min(deadline, performance.now() + PATIENCE);
  }
  const log = [standInFor(stateDir), stateDir].map(logPath).find(existsSync) ?? logPath(stateDir);
  if (isForwarding && !hasEnded && !interrupted.aborted) {
    supervisor.unref();
    leaving.abort();
    return print(`The router runs on in the background. Its log is ${log}.`);
  }
  const isLate = !hasEnded && !interrupted.aborted;
  if (!hasEnded) supervisor.kill();
  await ended;
  // A helper that outlives a killed supervisor keeps the pipes open.
  await Promise.race([shown, sleep(FIRST_NEWS, undefined, { ref: false })]);
  leaving.abort();
  Deno.exitCode = 1;
  if (isLate) throw new Failure("No interface has come up", "Check the cable, or add --wait.");
  if (!/^error:/m.test(errors) && !interrupted.aborted) {
    throw new Failure("The router has ended", `See ${log}.`);
  }
}
