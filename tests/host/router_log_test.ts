import assert from "node:assert/strict";
import { join } from "node:path";
import { LOG_SIZE, logPath, readLog, RouterLog } from "../../src/host/state/router_log.ts";
import { scratch } from "../support/scratch.ts";

const TIME = new Date("2027-01-02T03:04:05.678Z");

Deno.test("each line is stamped, and follows what an earlier release has left", () => {
  using folder = scratch();
  folder.write("router.log", "\nw0 is up\n");
  using log = new RouterLog(folder.path);
  log.write("error: cause\nremedy \x1b[2J", TIME);
  assert.equal(
    readLog(folder.path),
    "\nw0 is up\n2027-01-02T03:04:05.678Z error: cause\n2027-01-02T03:04:05.678Z remedy  [2J\n",
  );
});

Deno.test("the log stays bounded under several writers, and keeps its newest lines whole", () => {
  using folder = scratch();
  using first = new RouterLog(folder.path);
  using second = new RouterLog(folder.path);
  const count = 3 * LOG_SIZE.most / 1000;
  for (let n = 1; n <= count; n++) {
    (n % 2 ? first : second).write(`${n} ${"é".repeat(n % 100 ? 500 : 500_000)}`);
    assert.ok(Deno.statSync(logPath(folder.path)).size < LOG_SIZE.most + 10_000);
  }
  const numbers = readLog(folder.path).trimEnd().split("\n")
    .map((line) => Number(line.match(/^\d{4}-\S+Z (\d+) é+$/)[1]));
  assert.ok(numbers.length > LOG_SIZE.kept / 1200);
  assert.deepEqual(numbers, numbers.map((_, at) => count - numbers.length + 1 + at));
});

Deno.test("a log that is deleted begins again", () => {
  using folder = scratch();
  using log = new RouterLog(folder.path);
  log.write("one");
  Deno.removeSync(logPath(folder.path));
  log.write("two");
  assert.match(readLog(folder.path), /^\S+ two\n$/);
});

Deno.test("a link in the log's place is neither written nor read", () => {
  for (const link of [Deno.symlinkSync, Deno.linkSync]) {
    using folder = scratch();
    const other = folder.write("identity.json", "secret");
    link(other, logPath(folder.path));
    using log = new RouterLog(folder.path);
    log.write("line");
    assert.equal(Deno.readTextFileSync(join(folder.path, "identity.json")), "secret");
    assert.throws(() => readLog(folder.path), /no plain file/);
  }
});
