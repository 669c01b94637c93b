import assert from "node:assert/strict";
import { linksAmong } from "../../src/sim/link_table.ts";
import { channel } from "../support/channel.ts";

const mean = (values) => values.reduce((a, b) => a + b) / values.length;

/** The channel as station 1 reads it of station 2. */
function watched(...args) {
  const { queue, run, ...parts } = channel(...args);
  const after = (time) => {
    run(time);
    return parts.radio.figures(1, 2);
  };
  const send = (count) => {
    for (let sent = 0; sent < count; sent++) {
      queue(1, 2);
      after(50);
    }
    return after(250);
  };
  const signals = (count) => Array.from({ length: count }, () => after(250).signal);
  return { ...parts, after, send, signals };
}

Deno.test("an idle link has a signal and no rate, read anew four times a second", () => {
  const { radio, after } = watched([[1, 2, { broadcastLoss: 0 }]]);
  const first = after(1000);
  assert.deepEqual([first.at, first.rate, first.packets], [1000, undefined, 0]);
  assert.ok(first.inactive < 103 && first.signal > -79, JSON.stringify(first));
  assert.equal(after(249), first);
  assert.equal(after(1).at, 1250);
  assert.deepEqual([radio.figures(1, 3), radio.counters.transmissions], [undefined, 0]);
});

Deno.test("a signal is noisy, and each radio is off by some dB of its own", () => {
  const errors = Array.from({ length: 20 }, (_, seed) => {
    const signals = watched([[1, 2, { signal: -70 }]], {}, seed).signals(400);
    const spread = Math.max(...signals) - Math.min(...signals);
    assert.ok(spread >= 8 && spread <= 12, `${spread}`);
    return mean(signals) + 70;
  });
  assert.ok(errors.every((error) => Math.abs(error) < 4.5), `${errors}`);
  assert.ok(Math.max(...errors) - Math.min(...errors) > 5, `${errors}`);
});

Deno.test("a signal falls with distance, and agrees with that of the same link given by hand", () => {
  const signalOver = (link) => watched([link]).table.signalBetween(1, 2);
  let last = 0;
  for (let distance = 10; distance <= 100; distance++) {
    const [placed] = linksAmong({ 1: [0, 0], 2: [distance, 0] });
    const signal = signalOver(placed);
    assert.ok(signal < last && (placed[2].rate < 54 || signal > -68.5), `${signal} at ${distance}`);
    assert.equal(signal < -86.3, placed[2].loss > 0.5, `${signal} at ${distance}`);
    const given = signalOver([1, 2, { ...placed[2], signal: undefined }]);
    if (distance >= 40) assert.ok(Math.abs(given - signal) < 4.5, `${given} at ${distance}`);
    last = signal;
  }
  assert.equal(signalOver([1, 2, { loss: 0.7 }]), signalOver([1, 2]));
});

Deno.test("the counters tell a link's losses, as far as the kind of driver counts them", () => {
  const links = [[1, 2, { rate: 18, loss: 0.6 }]];
  const { radio, send, heard } = watched(links);
  const full = send(1000);
  assert.deepEqual(
    [full.rate, full.packets, full.retries, full.failures],
    [18_000, 1000, radio.counters.transmissions - 1000, 1000 - heard.length],
  );
  assert.ok(full.retries > 1000 && full.failures > 10);
  assert.deepEqual(watched(links, { figures: "no_retries" }).send(1000), { ...full, retries: 0 });

  const blind = watched(links, { figures: "none" });
  assert.equal(blind.send(1000), undefined);
  assert.deepEqual(blind.heard, heard, "readings must not change the channel's luck");
});

Deno.test("a station that is gone or scans falls silent, and is forgotten after a minute", () => {
  const { radio, table, after, send } = watched([[1, 2, { loss: 0, broadcastLoss: 0 }]]);
  send(10);
  radio.scan(2, 1100);
  assert.ok(after(1000).inactive >= 1000);
  const last = after(1000);
  assert.ok(last.inactive < 103);
  table.cut(1, 2);
  assert.deepEqual(after(5000), { ...last, at: last.at + 5000, inactive: last.inactive + 5000 });
  assert.equal(after(56_000), undefined);
  table.link(1, 2);
  assert.equal(after(1000).packets, 0);
});
