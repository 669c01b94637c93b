// The compiler holds EVENT_TYPES to the core's events. This holds the rest to it.
import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { eventTypes } from "../../src/cli/output/format.ts";
import { repoPath } from "../support/lab.ts";

const listed = eventTypes().map(([type]) => type).sort();
const matchesIn = (text, pattern) => [...text.matchAll(pattern)].map(([, it]) => it);

Deno.test("the manual lists the same types of event as --help", () => {
  const [, section] = Deno.readTextFileSync(repoPath("docs/troubleshooting.md")).split("## Events");
  assert.deepEqual(matchesIn(section.split("\n## ")[0], /^\| `(\w+)`/gm).sort(), listed);
});

Deno.test("every type of event that an extension declares is listed", () => {
  const declared = globSync(repoPath("src/extensions/*/reports.ts")).flatMap((path) =>
    matchesIn(Deno.readTextFileSync(path), /\btype: ("[\w" |]+")/g).flatMap((it) =>
      it.match(/\w+/g)
    )
  );
  assert.ok(declared.includes("qos_lost"), "the search finds a known one");
  assert.deepEqual(declared.filter((it) => !listed.includes(it)), []);
});
