import { Failure } from "./failure.ts";
import { TokenBucket } from "./token_bucket.ts";

const encoder = new TextEncoder();
let copy: ((text: string) => void) | undefined;

/** Gives each later line of this process to a second place too. */
export function copyLogTo(place: (text: string) => void): void {
  copy = place;
}

/** Prints a line of a router's log. It never throws: the terminal may have been closed. */
export function logLine(text: string): void {
  copy?.(text);
  const stream = /^(warning|error):/.test(text) ? Deno.stderr : Deno.stdout;
  writeIfOpen(stream, encoder.encode(`${text}\n`));
}

export function writeIfOpen(stream: Pick<Deno.FsFile, "writeSync">, bytes: Uint8Array): void {
  try {
    for (let at = 0; at < bytes.length;) at += stream.writeSync(bytes.subarray(at));
  } catch {
    // There is nowhere left to say so.
  }
}

/** A log with a rate limit, for what other nodes can cause. */
export function limited(log: (text: string) => void): (text: string) => void {
  const limit = new TokenBucket(0.1, 5);
  return (text) => limit.take(performance.now()) && log(text);
}

/** An error and the first places that it came from, on one line. */
export function traceOf(error: unknown): string {
  const text = error instanceof Error && error.stack || Deno.inspect(error);
  return text.split("\n", 4).map((line) => line.trim()).join(" ");
}

/** Prints an error as a line of cause, and one of remedy. */
export function logFailure(error: unknown): void {
  const { message, remedy } = error instanceof Failure ? error : {
    message: error instanceof Error ? error.message.split("\n")[0] : String(error),
    remedy: "This is a fault in Fieldhop. Set FIELDHOP_DEBUG=1 to see where, and report it.",
  };
  const trace = Deno.env.get("FIELDHOP_DEBUG") ? `\n${Deno.inspect(error)}` : "";
  logLine(`error: ${message}\n${remedy}${trace}`);
}
