import { setTimeout as sleep } from "node:timers/promises";

/** Asks again and again until the answer is truthy, and returns that answer. */
export async function until<T>(
  what: string,
  ask: () => T | Promise<T>,
  timeout = 20_000,
): Promise<NonNullable<T>> {
  const deadline = performance.now() + timeout;
  while (true) {
    const answer = await ask();
    if (answer) return answer;
    if (performance.now() > deadline) throw new Error(`Waited ${timeout} ms in vain for ${what}`);
    await sleep(25);
  }
}
