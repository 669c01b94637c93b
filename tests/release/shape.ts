// The shape of JSON: a set of fields, each written with its path and its type.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

/** An optional field may be away for a moment, such as a round trip that is not yet measured. */
const PATIENCE = 10_000;
/** On a busy machine, one look can take all of that time. */
const MIN_LOOKS = 3;

function* fields(value, path) {
  const type = Array.isArray(value) ? "list" : value === null ? "null" : typeof value;
  yield `${path}: ${type}`;
  if (type === "list") { for (const item of value) yield* fields(item, `${path}[]`); }
  if (type !== "object") return;
  for (const [key, item] of Object.entries(value)) yield* fields(item, `${path}.${key}`);
}

const shapeOf = (value, path = "") => new Set(fields(value, path));

/** A sound router has no warnings, and a message that was just written has reached nobody. */
const MAY_BE_EMPTY = /\.(warnings|receipts\.has): list$/;

/** The lists that have no item anywhere, and so say nothing of their items' fields. */
function emptyLists(shape) {
  const all = [...shape];
  return all.filter((field) => field.endsWith(": list") && !MAY_BE_EMPTY.test(field))
    .filter((list) => !all.some((field) => field.startsWith(list.replace(": list", "[]"))));
}

/** Looks until `faultsOf` finds none in the shape, and returns that shape. */
async function untilFaultless(what, look, faultsOf) {
  const deadline = performance.now() + PATIENCE;
  for (let looks = 1;; looks++) {
    const shape = await look();
    const faults = [...faultsOf(shape)];
    if (faults.length === 0) return shape;
    assert.ok(
      looks < MIN_LOOKS || performance.now() < deadline,
      `${what}:\n  ${faults.join("\n  ")}`,
    );
    await sleep(100);
  }
}

/** Asserts that each of `others` gives every field that `released` gives, with its type. */
export async function assertKeepsFields(what, released, ...others) {
  const shapeFrom = (source) => async () => shapeOf(await source());
  const promised = await untilFaultless(`${what} has empty lists`, shapeFrom(released), emptyLists);
  const lost = (shape) => promised.difference(shape);
  await Promise.all(others.map((other) => untilFaultless(`${what} lacks`, shapeFrom(other), lost)));
}

/** When a contact was last heard is written only now and then, so a crash or a backup may lose the latest. */
export const timeless = (reports) =>
  JSON.parse(JSON.stringify(reports, (key, value) => key === "lastHeard" ? typeof value : value));

const eventShape = (event) => shapeOf(event, event.type);

/** Of each type: its own fields, and those of the reports in it that do not depend on timing. */
function promisedBy(events) {
  return new Set(
    Map.groupBy(events, ({ type }) => type).values().flatMap((ofType) => {
      const shapes = ofType.map(eventShape);
      const own = shapes.flatMap((shape) => [...shape]).filter((it) => /^\w+\.\w+:/.test(it));
      return [...own, ...shapes.reduce((a, b) => a.intersection(b))];
    }),
  );
}

/** The same for streams, whose sources give all that has come so far. */
export async function assertKeepsEvents(what, types, released, ...others) {
  const promised = await untilFaultless(
    `${what} of the release lacks`,
    async () => promisedBy(await released()),
    (shape) => types.filter((type) => !shape.has(`${type}.type: string`)),
  );
  // Any other type came by chance.
  const wanted = [...promised].filter((field) => types.includes(field.match(/^\w+/)[0]));
  for (const other of others) {
    await untilFaultless(
      `${what} lacks`,
      async () => new Set((await other()).flatMap((event) => [...eventShape(event)])),
      (shape) => wanted.filter((field) => !shape.has(field)),
    );
  }
}
