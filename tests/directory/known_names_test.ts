import assert from "node:assert/strict";
import { KnownNames } from "../../src/directory/known_names.ts";

const kestrel = {
  name: "Kestrel",
  key: "k",
  addresses: ["10.109.0.2"],
  port: 26270,
  heardAt: 5,
  network: "here",
};
const stranger = { ...kestrel, name: "tern", key: "t", heardAt: 6 };

/** What is asked, in order, and what comes of it. `flooded` and `census` are the nodes that answer. */
async function find({ known = [kestrel], holder, flooded = [], census, isShared = false } = {}) {
  const steps = [];
  const contacts = { all: known };
  const names = new KnownNames({
    contacts,
    network: "here",
    isInMesh: (it) => it.startsWith("10.109."),
    hasRouteTo: () => Promise.resolve(census !== undefined),
    keyAt: () => (steps.push("unicast"), Promise.resolve(holder)),
    warn: () => steps.push("warning"),
  });
  const found = await names.find("kestrel", {
    ask(name) {
      steps.push(name ? "flood" : "census");
      if (!name) contacts.all = [...known, ...census];
      return Promise.resolve(name ? flooded : census);
    },
    report: (it) => ({ ...it, isShared }),
  });
  return [...steps, ...found.map((it) => it.isDisplaced ? "displaced" : it.addresses)].join(" ");
}

Deno.test("a known name is asked for by unicast, and of the mesh only if its owner is not there", async () => {
  const moved = { ...kestrel, addresses: ["10.109.0.9"] };
  assert.equal(await find({ holder: "k" }), "unicast 10.109.0.2");
  assert.equal(await find({ flooded: [moved] }), "unicast flood 10.109.0.9");
  assert.equal(await find({ holder: "t", flooded: [moved] }), "unicast flood 10.109.0.9");
  assert.equal(await find({ known: [] }), "flood");
});

Deno.test("a name that two nodes may have is always asked of the mesh", async () => {
  const twin = { ...kestrel, key: "twin", addresses: ["10.109.0.3"] };
  for (const doubt of [{ known: [kestrel, twin] }, { isShared: true }]) {
    const outcome = await find({ ...doubt, holder: "k", flooded: [kestrel, twin] });
    assert.equal(outcome, "unicast flood 10.109.0.2 10.109.0.3");
  }
});

Deno.test("one that is away has its last address, unless that may lead to another", async () => {
  assert.equal(await find(), "unicast flood warning 10.109.0.2");
  assert.equal(await find({ holder: "t" }), "unicast flood displaced");
  assert.equal(await find({ known: [kestrel, stranger] }), "unicast flood displaced");
  assert.equal(await find({ census: [stranger] }), "unicast flood census displaced");
  const earlier = { ...stranger, heardAt: 4 };
  assert.equal(await find({ known: [kestrel, earlier] }), "unicast flood warning 10.109.0.2");
  assert.equal(await find({ known: [kestrel, stranger], holder: "k" }), "unicast flood 10.109.0.2");
  for (const elsewhere of [{ addresses: ["192.168.1.2"] }, { network: "there" }]) {
    assert.equal(await find({ known: [{ ...kestrel, ...elsewhere }] }), "flood");
  }
});
