import assert from "node:assert/strict";
import { PART } from "../../src/forwarding/hop/train.ts";
import { RadioMesh } from "../support/radio_mesh.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

const SEEDS = [1, 2, 3, 4, 5];
const usesTrains = true;
const radio = { figures: "none" };
const trainsIn = ({ datagrams }) =>
  datagrams.filter(({ isControl, bytes }) => !isControl && bytes[1] === 3);

Deno.test("a call draws trains only where the driver gives no figures", () => {
  const count = (radio) =>
    trainsIn(new RadioMesh(3, chain(3), { radio }).flow(1, 3, 20_000, 20)).length;
  assert.deepEqual([count({}), count(radio) > 0], [0, true]);
});

Deno.test("trains on a radio that aggregates make no link look like a cable, and show a slow one", () => {
  for (const seed of SEEDS) {
    const costAt = (rate) =>
      new RadioMesh(2, [[1, 2, { rate }]], { seed, radio: { ...radio, aggregation: true } })
        .flow(1, 2, 2000, 20).neighbor(1, 2).estimate.cost;
    assert.ok(costAt(54) >= 14 && costAt(54) < 24 && costAt(6) > 64, `${costAt(54)}, ${costAt(6)}`);
  }
});

Deno.test("a few pings are not worth a train", () => {
  const mesh = new RadioMesh(3, chain(3), { radio }).flow(1, 3, 60_000, 3000).flow(1, 3, 500);
  assert.ok(mesh.marks(3).length > 20);
  assert.deepEqual(trainsIn(mesh), []);
});

Deno.test("no train goes to a router that has not said that it answers them", () => {
  const mesh = new RadioMesh(3, chain(3), { radio, each: { 3: { usesTrains: false } } });
  for (let step = 0; step < 150; step++) mesh.send(1, 3).send(3, 1).run(20);
  assert.deepEqual(new Set(trainsIn(mesh).map(({ from, to }) => from + to)), new Set([3]));
});

Deno.test("a link that drops long frames is found out, reported, and used again in full once mended", () => {
  for (const limit of [1400, 1290, 900]) {
    const mesh = new VirtualMesh(3, chain(3), { usesTrains });
    mesh.delay = ({ from, bytes }, to) =>
      from + to === 5 && bytes.length + 48 > limit ? undefined : 1;
    mesh.send(1, 3, { size: 1400 }).run(500);
    const { hiddenMtu } = mesh.neighbor(2, 3);
    assert.ok(hiddenMtu <= limit && hiddenMtu > limit - 16, `${hiddenMtu} for ${limit}`);
    assert.equal(mesh.events.filter(({ type }) => type === "hidden_mtu").length, 1);
    mesh.send(1, 3, { size: 1400, df: true }).send(1, 3, { size: 1400, mark: 4 }).run(200);
    assert.deepEqual([mesh.errors(1)[0].mtu, mesh.marks(3).at(-1)], [
      Math.max(1280, hiddenMtu - 60),
      4,
    ]);
    mesh.delay = () => 1;
    assert.equal(mesh.flow(1, 3, 12_000, 200).neighbor(2, 3).hiddenMtu, undefined);
  }
});

Deno.test("a link that only loses frames is not taken for a narrow one", () => {
  for (const seed of SEEDS) {
    const mesh = new VirtualMesh(2, chain(2), { usesTrains, seed });
    mesh.delay = () => mesh.random() < 0.4 ? undefined : 1;
    assert.ok(!mesh.flow(1, 2, 120_000, 30).events.some(({ type }) => type === "hidden_mtu"));
  }
});

Deno.test("the train of a search also serves the flow that the link then carries", () => {
  for (const seed of SEEDS) {
    const mesh = new RadioMesh(2, chain(2), { seed, radio });
    mesh.send(1, 2).run(100).send(2, 1).run(100);

    mesh.router(1).forwarding.measureLink(mesh.neighbor(1, 2), () => true, () => {});
    mesh.send(1, 2, { size: 1000 }).run(1000).send(1, 2, { size: 1000 }).run(1000);
    const ends = trainsIn(mesh).filter(({ from, bytes }) => from === 1 && bytes[8] === PART.end);
    assert.equal(ends.length, 1);
  }
});
