/** For each direction of a test. The far end holds an asker to `most`, whatever it asks for. */
export const SPEED_LIMITS = {
  seconds: { usual: 3, most: 10 },
  megabytes: { usual: 32, most: 32 },
} as const;

/** Milliseconds for a whole test, after which both ends drop it. */
export const MAX_TEST_TIME = 45_000;
