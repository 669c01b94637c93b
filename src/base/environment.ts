// Time and chance as inputs, for logic that runs on the event loop and in simulations alike.
import { realTime } from "./real_time.ts";

export interface Cancellable {
  cancel(): void;
}

export interface Environment {
  /** Milliseconds on a clock that never steps. */
  readonly now: number;
  /** Milliseconds since 1970, which may be wrong, and may step. */
  readonly timeOfDay: number;
  after(delay: number, action: () => void): Cancellable;
  /** Uniform in [0, 1). Not for secrets. */
  random(): number;
}

export const realEnvironment: Environment = {
  get now() {
    return realTime.now;
  },
  get timeOfDay() {
    return Date.now();
  },
  after(delay, action) {
    const timer = setTimeout(action, delay);
    return { cancel: () => clearTimeout(timer) };
  },
  random: Math.random,
};
