import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { snakeCase } from "../../src/base/values.ts";
import { assignments, loadSettings } from "../../src/cli/options.ts";
import { readSettings, requireRunnable } from "../../src/config/settings.ts";
import { repoPath } from "../support/lab.ts";
import { scratch } from "../support/scratch.ts";

const SAMPLE = `# Café
interfaces = ["wlan0"]
addresses = [
  "10.109.0.1/16",
]
state_dir = "/tmp/é"

[aodv]
rreq_wait_time = "1.5s"
`;

async function read(contents, ...sets) {
  using folder = scratch();
  return await loadSettings(
    { config: folder.write("f.toml", contents) },
    ...await assignments(sets),
  );
}

Deno.test("a byte-order mark, CRLF or UTF-16 reads as a clean file", async () => {
  const clean = await read(SAMPLE);
  assert.deepEqual([clean.aodv.rreqWaitTime, clean.state_dir], [1500, "/tmp/é"]);
  const crlf = SAMPLE.replaceAll("\n", "\r\n");
  const utf16 = (text) => Buffer.from(text, "utf16le");
  const variants = [`\uFEFF${SAMPLE}`, crlf, SAMPLE.replaceAll("\n", "\r")]
    .concat([
      utf16(`\uFEFF${crlf}`),
      utf16(`\uFEFF${crlf}`).swap16(),
      utf16(crlf),
      utf16(crlf).swap16(),
    ]);
  for (const variant of variants) assert.deepEqual(await read(variant), clean);
});

Deno.test("a wrong or unknown key is named, with its line", async () => {
  const cases = [
    [`${SAMPLE}rreq_wait = "1s"`, /f.toml, line 10: unknown setting "aodv.rreq_wait"/],
    [`${SAMPLE}[radio]\nx = 1`, /line 10: unknown setting "radio"/],
    [`${SAMPLE}max_hopcount = 256`, /line 10: aodv.max_hopcount cannot be 256/],
    [SAMPLE.replace('"1.5s"', "2"), /line 9: aodv.rreq_wait_time cannot be 2/],
    [SAMPLE.replace('"1.5s"', "2s"), /line 9: the setting rreq_wait_time is not TOML/],
    [SAMPLE.replace("0.1/16", "0.0/16"), /line 3: addresses cannot be "10.109.0.0\/16"/],
    [`\n\naodv.max_routes = "many"`, /line 3: aodv.max_routes cannot be "many"/],
    [Buffer.from(SAMPLE, "latin1"), /line 6: state_dir cannot be/],
  ];
  for (const [contents, message] of cases) await assert.rejects(read(contents), { message });
});

Deno.test("flags override the file, and are checked by the same schema", async () => {
  const { aodv } = await read(SAMPLE, "aodv.max_hopcount=7", "aodv.probe_delay=1s");
  assert.deepEqual([aodv.maxHopcount, aodv.probeDelay, aodv.rreqWaitTime], [7, 1000, 1500]);
  await assert.rejects(read(SAMPLE, "aodv.rreq_wait_time=0s"), /command line: aodv.rreq_wait_time/);
  await assert.rejects(read(SAMPLE, "nonsense"), /not an assignment/);
});

Deno.test("a path in the file is taken from the file's folder", async () => {
  using folder = scratch();
  const config = folder.write("f.toml", 'state_dir = "state"');
  assert.equal((await loadSettings({ config })).state_dir, join(folder.path, "state"));
});

Deno.test("the example file shows every table's settings, each at its default", async () => {
  const text = Deno.readTextFileSync(repoPath("config/fieldhop.toml"));
  const uncommented = await read(text.replace(/^#(?=\w+ = )/gm, ""));
  const defaults = readSettings();
  for (const table of ["aodv", "forwarding", "chat"]) {
    assert.deepEqual(uncommented[table], defaults[table]);
    for (const key of Object.keys(defaults[table])) {
      assert.ok(text.includes(`#${snakeCase(key)} = `), key);
    }
  }
  for (const key of Object.keys(defaults)) assert.ok(text.includes(key), key);
});

Deno.test("a flag overrides the file's kind of security, and one place may not give two", () => {
  const source = (values) => ({ values: { interfaces: ["w0"], ...values }, locate: () => "here" });
  const chosen = (...all) => {
    const settings = readSettings(...all.map(source));
    requireRunnable(settings);
    return [settings.open, settings.key_file, settings.passphrase_file];
  };
  assert.deepEqual(chosen({ key_file: "k" }, { open: true }), [true, undefined, undefined]);
  assert.deepEqual(chosen({ open: true }, { key_file: "k" }), [false, "k", undefined]);
  assert.deepEqual(chosen({ passphrase_file: "p" }, { passphrase: true }), [false, undefined, "p"]);
  assert.throws(() => chosen({ open: true, key_file: "k" }), /More than one/);
});

Deno.test("a key under the wrong table is told where it belongs", () => {
  const read = (values) => () => readSettings({ values, locate: () => "here" });
  assert.throws(read({ aodv: { key_file: "k" } }), {
    remedy: "key_file belongs at the top, before any [table].",
  });
  assert.throws(read({ max_hopcount: 3 }), { remedy: "max_hopcount belongs under [aodv]." });
});
