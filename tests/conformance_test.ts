import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { repoPath } from "./support/lab.ts";

Deno.test("every file and test that the conformance table names is there", () => {
  const page = Deno.readTextFileSync(repoPath("docs/conformance.md"));
  const rows = page.split("\n").filter((line) => /^\| [\dA-I]/.test(line));
  assert.ok(rows.length > 100);
  for (const row of rows) {
    const [, section, , built, shown] = row.split("|");
    const files = [...built.matchAll(/`(.+?)`/g)].map(([, file]) => file);
    for (const file of files) assert.ok(existsSync(repoPath(`src/${file}`)), file);
    const [, file, name] = shown.match(/`(\S+)`: “(.+)”/) ?? [];
    assert.equal(
      name !== undefined,
      files.length > 0,
      `§${section.trim()} has code or a test alone`,
    );
    if (name) {
      assert.ok(Deno.readTextFileSync(repoPath(`tests/${file}`)).includes(`"${name}"`), name);
    }
  }
});
