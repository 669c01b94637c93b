let controller: AbortController | undefined;

/** Set for a process that runs under nohup, but cannot see that for itself. */
export const NOHUP_VARIABLE = "FIELDHOP_NOHUP";

/** It is read now, since Deno takes the signal over with its first listener or child. */
export const IGNORES_HANG_UP: boolean = (() => {
  try {
    return Deno.env.has(NOHUP_VARIABLE) ||
      /^SigIgn:.*[13579bdf]$/m.test(Deno.readTextFileSync("/proc/self/status"));
  } catch {
    return false;
  }
})();

/** Aborted when the user or the system asks the program to end. A second request changes nothing. */
export function interruption(): AbortSignal {
  if (controller) return controller.signal;
  controller = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"] as const) Deno.addSignalListener(signal, endProgram);
  Deno.addSignalListener("SIGHUP", () => IGNORES_HANG_UP || endProgram());
  return controller.signal;
}

/** At once, unless the program waits for an interruption, and so has something to clean up. */
export function endProgram(): void {
  if (controller) controller.abort();
  else Deno.exit();
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener("abort", () => resolve());
  });
}
