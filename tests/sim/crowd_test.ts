import assert from "node:assert/strict";
import { Crowd } from "../support/crowd.ts";
import { slowTest } from "../support/kinds.ts";

slowTest(
  "in a moving crowd of 50 on ideal links, 99.5% of pings are answered within a second",
  () => {
    // In some of these rounds the mesh is long and thin, and a break's bypass takes ten hops.
    const times = [1, 2, 3, 4, 5, 6, 7, 8].flatMap((seed) => {
      const crowd = new Crowd(seed, { usesTrains: true });
      return Array.from({ length: 6 }, () => crowd.round()).flat();
    });
    const timely = times.filter((time) => time <= 1000).length;
    assert.ok(timely >= 0.995 * times.length, `${timely} of ${times.length}`);
  },
);
