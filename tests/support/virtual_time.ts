// An Environment whose time moves only when a test moves it, with seeded random numbers.
import { Random } from "../../src/base/random.ts";
import { Clock } from "../../src/base/timers.ts";

/** Every promise that can go on has gone on by the time that this resolves. */
const settled = () => new Promise((resolve) => setImmediate(resolve));

export class VirtualTime extends Clock {
  /** The time of day at which `now` is 0. */
  epoch = Date.UTC(2030, 0);
  #random;

  constructor(seed = 1) {
    super(0);
    this.#random = new Random(seed);
  }

  get timeOfDay() {
    return this.epoch + Math.floor(this.now);
  }

  random() {
    return this.#random.next();
  }

  /** Runs the timers until the condition holds. False if that much time passes first. */
  async until(condition, limit = 600_000) {
    const end = this.now + limit;
    for (await settled(); !condition(); await settled()) {
      if (this.nextDue > end) return (this.now = end, false);
      this.runNext();
    }
    return true;
  }

  async pass(time) {
    await this.until(() => false, time);
  }

  /** Lets time pass until the promise is settled. Work in other threads, as WebCrypto's, takes none. */
  async finish(promise) {
    let isSettled = false;
    promise.finally(() => isSettled = true).catch(() => {});
    while (!await this.until(() => isSettled || this.nextDue === Infinity) || !isSettled) {
      await settled();
    }
    return await promise;
  }
}
