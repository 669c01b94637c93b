// The directory that holds a router's state and its control socket.
import { join } from "node:path";
import { Failure, reasonOf } from "../failure.ts";

/** Makes the directory if need be, and keeps every other router out until the lock is closed. */
export function lockStateDir(path: string): Deno.FsFile {
  let lock: Deno.FsFile;
  try {
    // Others may pass through to the control socket, which has permissions of its own.
    Deno.mkdirSync(path, { recursive: true, mode: 0o711 });
    lock = Deno.openSync(join(path, "lock"), { create: true, write: true, mode: 0o600 });
  } catch (error) {
    throw new Failure(
      `Cannot use the state directory ${path}: ${reasonOf(error)}`,
      "Run with sudo, or choose a directory that you can write to with --state-dir.",
    );
  }
  if (lock.tryLockSync(true)) return lock;
  lock.close();
  throw new Failure(
    `A router is already running with the state directory ${path}`,
    "Stop it first, or give this one its own --state-dir and interface.",
  );
}
