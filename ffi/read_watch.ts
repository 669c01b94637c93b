// Waiting for a descriptor on a thread that also has promises to serve.
import { Waker } from "./poll.ts";

const POLLIN = 1;

const pooled = Deno.dlopen("libc.so.6", {
  poll: { parameters: ["buffer", "usize", "i32"], result: "i32", nonblocking: true },
}).symbols;

/** Calls `ready` whenever one of the descriptors can be read. They must outlive the watch. */
export class ReadWatch {
  readonly #waker = new Waker();
  readonly #ended: Promise<void>;
  #isStopped = false;

  constructor(fds: number[], ready: () => void) {
    this.#ended = this.#run([this.#waker.fd, ...fds], ready);
  }

  stop(): void {
    if (!this.#isStopped) this.#waker.wake();
    this.#isStopped = true;
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.stop();
    return this.#ended;
  }

  async #run(fds: number[], ready: () => void): Promise<void> {
    const entries = Int32Array.from(fds.flatMap((fd) => [fd, POLLIN]));
    while (!this.#isStopped) {
      const count = await pooled.poll(entries, BigInt(fds.length), -1);
      if (count > 0 && !this.#isStopped) ready();
    }
    this.#waker.close();
  }
}
