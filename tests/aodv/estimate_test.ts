import assert from "node:assert/strict";
import { triesBetween } from "../../src/aodv/link/figures.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

/** A link whose driver is read four times a second, while a call crosses it. */
class Readings {
  mesh = new VirtualMesh(2, chain(2));
  figures = { at: 0, packets: 100, retries: 0, failures: 0 };

  constructor(first) {
    Object.assign(this.figures, first);
    this.mesh.driverFigures = (from) => from === 1 ? this.figures : undefined;
    this.estimate = this.mesh.send(1, 2).run(100).neighbor(1, 2).estimate;
  }

  /** The cost after so many readings. The counters are what each reading adds. */
  after(count, { packets = 0, retries = 0, failures = 0, ...rest } = {}) {
    for (; count > 0; count--) {
      const { figures: last, mesh } = this;
      this.figures = {
        ...last,
        ...rest,
        at: mesh.now,
        packets: last.packets + packets,
        retries: last.retries + retries,
        failures: last.failures + failures,
      };
      mesh.flow(1, 2, 250, 50);
    }
    return this.estimate.cost;
  }
}

const GOOD = { signal: -60, rate: 54_000 };
const tries = (packets, retries, failures) =>
  triesBetween({ packets: 100, retries: 10, failures: 10 }, {
    packets: 100 + packets,
    retries: 10 + retries,
    failures: 10 + failures,
  });

Deno.test("the signal prices a link that has carried nothing", () => {
  const costs = [-40, -70, -80, -85, -90].map((signal) => new Readings({ signal }).after(1));
  assert.deepEqual(costs.slice(0, 2), [16, 16]);
  for (const at of [2, 3, 4]) assert.ok(costs[at] > 2 * costs[at - 1], `${costs}`);
});

Deno.test("a rate counts only while packets flow, and not for a station's first few", () => {
  assert.equal(new Readings(GOOD).after(40, { rate: 1000 }), 16);
  assert.equal(new Readings({ ...GOOD, packets: 0 }).after(2, { rate: 1000, packets: 9 }), 16);
  assert.ok(new Readings(GOOD).after(40, { rate: 6000, packets: 50 }) > 100);
  assert.ok(new Readings(GOOD).after(40, { rate: 144_000, packets: 50 }) < 10);
});

Deno.test("one sample, however wild, leaves a link cheaper than two good ones", () => {
  for (
    const wild of [{ rate: 1000 }, { signal: -95 }, { retries: 700 }, {
      retries: 700,
      failures: 100,
    }]
  ) {
    const link = new Readings(GOOD);
    link.after(20, { packets: 100 });
    assert.ok(link.after(1, { packets: 100, ...wild }) < 32, JSON.stringify(wild));
  }
});

Deno.test("a fading signal raises the cost, though the rate holds", () => {
  const link = new Readings(GOOD);
  link.after(20, { packets: 50 });
  assert.ok(link.after(40, { signal: -87, packets: 50 }) > 100);
});

Deno.test("a signal is no new sample while its station is silent", () => {
  const link = new Readings(GOOD);
  assert.equal(link.after(8, { signal: -90, inactive: 60_000 }), 16);
});

Deno.test("a few retries cost nothing, and many cost more than a relay", () => {
  assert.equal(new Readings(GOOD).after(40, { packets: 100, retries: 50 }), 16);
  assert.ok(new Readings(GOOD).after(40, { packets: 100, retries: 150 }) > 48);
});

Deno.test("a burst of retries does not make a fair link seem as bad as one 6 dB weaker", () => {
  for (const signal of [-77, -80]) {
    const fair = new Readings({ signal, rate: 39_000 }).after(4, { packets: 100, retries: 500 });
    const weak = new Readings({ signal: signal - 6 }).after(1);
    assert.ok(fair < weak, `${fair} and ${weak} at ${signal} dBm`);
  }
});

Deno.test("with a driver that counts no retries, failures still raise the cost", () => {
  assert.equal(new Readings(GOOD).after(40, { packets: 100 }), 16);
  assert.ok(new Readings(GOOD).after(40, { packets: 100, failures: 70 }) > 48);
});

Deno.test("a link that delivers nothing has a finite cost, and recovers", () => {
  const link = new Readings(GOOD);
  const worst = link.after(80, {
    signal: -120,
    rate: 1,
    packets: 100,
    retries: 700,
    failures: 100,
  });
  assert.equal(worst, 0x2000);
  assert.equal(link.after(120, { ...GOOD, packets: 100 }), 16);
});

Deno.test("counts that start again are no sample", () => {
  const link = new Readings({ ...GOOD, packets: 9000 });
  link.after(1);
  assert.equal(link.after(1, { packets: -8900, retries: 5000, rate: 1000 }), 16);
});

Deno.test("what packets have shown is forgotten, so that the link is tried again", () => {
  const link = new Readings(GOOD);
  link.after(40, { rate: 6000, packets: 50 });
  assert.ok(link.after(4 * 290) > 100);
  assert.equal(link.after(4 * 20), 16);
});

Deno.test("tries are counted for each frame that was delivered", () => {
  assert.deepEqual([tries(100, 0, 0), tries(100, 100, 0), tries(100, 300, 20)], [1, 2, 5]);
});

Deno.test("a driver that counts each retry as a failure too gives the same tries", () => {
  assert.equal(tries(100, 300, 320), 5);
});

Deno.test("failures of frames that were counted earlier do not make the tries infinite", () => {
  assert.equal(tries(5, 200, 30), 8);
});
