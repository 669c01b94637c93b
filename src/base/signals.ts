let controller: AbortController | undefined;

/** Under nohup it stays ignored. A command that may not look has nothing to clean up. */
function mayCatchHangUp(read: (path: string) => string): boolean {
  try {
    const [, ignored] = read("/proc/self/status").match(/^SigIgn:\s*(\w+)/m)!;
    return (BigInt(`0x${ignored}`) & 1n) === 0n;
  } catch {
    return false;
  }
}

/**
 * Aborted when the user or the system asks the program to end. A second request changes nothing.
 * Deno reads /proc only with every permission, so a process that has fewer gives its own `read`.
 */
export function interruption(read: (path: string) => string = Deno.readTextFileSync): AbortSignal {
  if (controller) return controller.signal;
  controller = new AbortController();
  for (
    const signal of [
      "SIGINT",
      "SIGTERM",
      ...mayCatchHangUp(read) ? ["SIGHUP"] as const : [],
    ] as const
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
