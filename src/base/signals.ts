let controller: AbortController | undefined;

/** Under nohup it stays ignored. A command that may not look has nothing to clean up. */
function mayCatchHangUp(): boolean {
  try {
    const [, ignored] = Deno.readTextFileSync("/proc/self/status").match(/^SigIgn:\s*(\w+)/m)!;
    return (BigInt(`0x${ignored}`) & 1n) === 0n;
  } catch {
    return false;
  }
}

/** Aborted when the user or the system asks the program to end. A second request changes nothing. */
export function interruption(): AbortSignal {
  if (controller) return controller.signal;
  controller = new AbortController();
  for (
    const signal of ["SIGINT", "SIGTERM", ...mayCatchHangUp() ? ["SIGHUP"] as const : []] as const
  ) {
    Deno.addSignalListener(signal, endProgram);
  }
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
