// Waiting for descriptors and for the time.
import { check, CLOEXEC, libc, NONBLOCK } from "./libc.ts";

const POLLIN = 1;
const CLOCK_BOOTTIME = 7;
const MAX_TIMEOUT = 0x7fffffff;

/** Calls a handler for each descriptor that has something to read, or an error to report. */
export class Poller {
  readonly #handlers = new Map<number, () => void>();
  /** struct pollfd: the descriptor, then the events asked for and those that came. */
  #entries = new Int32Array(0);
  #count = 0n;

  add(fd: number, handler: () => void): void {
    this.#handlers.set(fd, handler);
    this.#rebuild();
  }

  remove(fd: number): void {
    this.#handlers.delete(fd);
    this.#rebuild();
  }

  /** Blocks for up to `timeout` milliseconds. A signal ends the wait early, which is harmless. */
  wait(timeout: number): void {
    const bounded = timeout > MAX_TIMEOUT ? -1 : Math.max(0, Math.ceil(timeout));
    libc.poll(this.#entries, this.#count, bounded);
  }

  dispatch(): void {
    const entries = this.#entries;
    for (let at = 0; at < entries.length; at += 2) {
      if (entries[at + 1] === POLLIN) continue;
      entries[at + 1] = POLLIN;
      this.#handlers.get(entries[at])?.();
    }
  }

  #rebuild(): void {
    this.#entries = Int32Array.from([...this.#handlers.keys()].flatMap((fd) => [fd, POLLIN]));
    this.#count = BigInt(this.#handlers.size);
  }
}

/** Lets one thread end another's wait (eventfd(2)). */
export class Waker {
  readonly #value = new Uint8Array(8);

  constructor(readonly fd = check(libc.eventfd(0, NONBLOCK | CLOEXEC), "eventfd")) {}

  wake(): void {
    this.#value.fill(0)[0] = 1;
    libc.write(this.fd, this.#value, 8n);
  }

  clear(): void {
    libc.read(this.fd, this.#value, 8n);
  }

  close(): void {
    libc.close(this.fd);
  }
}

const timespec = new Uint32Array(4);

/** Milliseconds since boot. Time spent suspended counts, so routes expire across a sleep. */
export function bootTime(): number {
  libc.clock_gettime(CLOCK_BOOTTIME, timespec);
  return timespec[0] * 1000 + timespec[2] / 1e6;
}
