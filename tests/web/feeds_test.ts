import assert from "node:assert/strict";
import { remember } from "../../src/web/map_memory.ts";
import { SharedTask } from "../../src/web/shared_task.ts";

Deno.test("all tabs share one task, which ends with the last of them", () => {
  const [runs, heard] = [[], []];
  const task = new SharedTask((tell, signal) => runs.push({ tell, signal }));
  const first = task.listen((value) => heard.push(`first ${value}`));
  runs[0].tell("a");
  const second = task.listen((value) => heard.push(`second ${value}`));
  first[Symbol.dispose]();
  runs[0].tell("b");
  assert.deepEqual(runs.map(({ signal }) => signal.aborted), [false]);
  second[Symbol.dispose]();

  task.listen((value) => heard.push(`third ${value}`));
  runs[0].tell("too late");
  assert.deepEqual(runs.map(({ signal }) => signal.aborted), [true, false]);
  assert.deepEqual(heard, ["first a", "second a", "second b"]);
});

Deno.test("the map counts the surveys that miss a node or a link, and in the end forgets it", () => {
  const nothing = { nodes: [], links: [] };
  const survey = { nodes: [{ fingerprint: "a" }], links: [{ from: "a", to: "b" }] };
  const after = (...surveys) =>
    Object.values(surveys.reduce(remember, nothing)).flat().map(({ missed }) => missed);
  assert.deepEqual(after(survey, nothing, nothing), [2, 2]);
  assert.deepEqual(after(survey, nothing, survey), [0, 0]);
  assert.deepEqual(after(survey, ...Array(10).fill(nothing)), []);
});
