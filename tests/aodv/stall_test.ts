import assert from "node:assert/strict";
import { DEFAULT_PARAMETERS } from "../../src/aodv/parameters.ts";
import { meshAddress } from "../../src/sim/node.ts";
import { chain, DIAMOND, VirtualMesh } from "../support/virtual_mesh.ts";

const upTo = (count) => Array.from({ length: count }, (_, index) => index);

/** The far end answers each datagram, as it would a ping. */
class EchoMesh extends VirtualMesh {
  echoes = true;
  /** When each answer came back. */
  answers = [];

  deliver(node, packet) {
    super.deliver(node, packet);
    const mark = packet.bytes[packet.end - 1];
    if (node.number === 1) this.answers.push(this.now);
    else if (this.echoes) this.clock.after(0, () => this.send(node.number, 1, { mark }));
  }

  get longestGap() {
    return Math.max(...this.answers.slice(1).map((at, index) => at - this.answers[index]));
  }

  /** A node is off the channel. What it sends waits, and what is sent to it waits or is lost. */
  pause(number, time, isKept) {
    const end = this.now + time;
    this.delay = ({ from }, to) => {
      if (this.now >= end || (from !== number && to !== number)) return 1;
      return from === number || isKept ? end - this.now + 1 : undefined;
    };
    return this;
  }

  sorted(number) {
    return this.marks(number).toSorted((a, b) => a - b);
  }

  forget() {
    [this.delivered, this.messages] = [[], []];
    return this;
  }
}

const LADDER = [[1, 2], [2, 3], [3, 5], [2, 4], [4, 5], [5, 6]];

Deno.test("§6.2: a relay that falls silent is bypassed within 350 ms, and nothing is lost", () => {
  for (const [links, last, before, after] of [[DIAMOND, 4, 1, 4], [LADDER, 6, 2, 5]]) {
    for (let seed = 1; seed <= 10; seed++) {
      const mesh = new EchoMesh(last, links, { seed }).flow(1, last, 2000, 50).forget();
      const relay = mesh.route(before, last).via;
      mesh.cut(before, relay);
      mesh.cut(relay, after);
      mesh.flow(1, last, 3000, 50);
      assert.ok(mesh.longestGap <= 350, `${mesh.longestGap} ms, seed ${seed}`);
      assert.deepEqual([mesh.marks(last), mesh.sorted(1)], [upTo(60), upTo(60)]);
    }
  }
});

Deno.test("a few floods, just over the budget, add little to a repair", () => {
  for (let seed = 1; seed <= 10; seed++) {
    const [quiet, flooded] = [[], [1, 2, 3, 4, 2, 3]].map((announcers) => {
      const mesh = new EchoMesh(4, DIAMOND, { seed }).flow(1, 4, 2000, 50);
      for (const number of announcers) {
        const { flooding } = mesh.router(number);
        mesh.node(number).act(
          mesh.now,
          () => flooding.send(meshAddress(number), 1, new Uint8Array(700)),
        );
      }
      mesh.flow(1, 4, 200, 50);
      assert.equal(mesh.router(1).budget.isHeavy, announcers.length > 0);
      const relay = mesh.route(1, 4).via;
      mesh.cut(1, relay);
      mesh.cut(relay, 4);
      return mesh.flow(1, 4, 3000, 50).longestGap;
    });
    assert.ok(flooded <= quiet + 50, `${flooded} ms against ${quiet}, seed ${seed}`);
  }
});

Deno.test("a pause of up to 1 s on the only path causes no RERR, loses nothing and slows nothing", () => {
  for (const time of [100, 300, 600, 1000]) {
    for (
      const [paused, isKept, echoes] of [[2, true, true], [2, false, true], [1, false, false], [
        3,
        false,
        false,
      ]]
    ) {
      const mesh = Object.assign(new EchoMesh(3, chain(3)), { echoes }).flow(1, 3, 2000, 20);
      for (let round = 0; round < 3; round++) {
        const label = `${time} ms at ${paused}, ${isKept}, round ${round}`;
        mesh.forget().pause(paused, time, isKept).flow(1, 3, 4000, 20);
        assert.deepEqual(mesh.sent("rerr"), [], label);
        if (time >= 600) assert.deepEqual(mesh.sorted(3), upTo(200), label);
        for (const [a, b] of [[1, 2], [2, 3]]) {
          const { quality, monitor } = mesh.neighbor(a, b);
          assert.ok(!quality.isLossy && monitor.roundTrip.timeout < 250, label);
        }
      }
    }
  }
});

Deno.test("no datagram arrives twice when the originals come after their copies", () => {
  for (const time of [200, 1000, 2500]) {
    const mesh = Object.assign(new EchoMesh(4, DIAMOND), { echoes: false }).flow(1, 4, 1000, 20);
    mesh.forget().pause(mesh.route(1, 4).via, time, true).flow(1, 4, 4000, 20);
    assert.deepEqual(mesh.sorted(4), upTo(200), `${time}`);
    assert.ok(time < 1000 || mesh.counters(4).droppedDuplicate > 0);
  }
});

Deno.test("a link that stays silent past the longest pause is broken, and reported", () => {
  const mesh = new EchoMesh(3, chain(3)).flow(1, 3, 1000, 50).forget();
  mesh.cut(2, 3);
  mesh.flow(1, 3, 1600, 50);
  assert.deepEqual([mesh.neighbor(2, 3).state, mesh.sent("rerr", 2).length > 0], ["lost", true]);
});

Deno.test("the answer that ends an exchange draws no probe, but a second packet in silence does", () => {
  const mesh = new EchoMesh(3, chain(3)).send(1, 3).run(10_000).forget();
  assert.deepEqual([mesh.send(1, 3).run(2000).marks(1), mesh.messages], [[0], []]);
  mesh.send(1, 3).run(10).cut(2, 3);
  // A new flow is probed after half the longest wait, which the first of these two packets began.
  assert.ok(mesh.send(3, 1).run(DEFAULT_PARAMETERS.probeDelay / 2).sent("rrep_ack", 3).length > 0);
});
