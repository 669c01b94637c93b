import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/**
 * Gives back what loading and starting have left on this thread's heap. An idle router allocates
 * too little for V8 to get round to that soon.
 */
export function shrinkHeap(): void {
  setFlagsFromString("--expose-gc");
  runInNewContext("globalThis.gc")?.({ type: "major", flavor: "last-resort" });
}
