// The log, as Python's csv and zipfile and Chromium read it.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { cell } from "../../src/chat/export/csv.ts";
import { Export } from "../../src/chat/export/export.ts";
import { acknowledgementOf, withdrawalOf } from "../../src/chat/model/references.ts";
import { Contacts } from "../../src/directory/contacts.ts";
import { run } from "../../src/host/system/process.ts";
import { serveExport } from "../../src/web/files.ts";
import { openBrowser } from "../support/browser.ts";
import { openStore } from "../support/chat.ts";
import { ChatState, deliver } from "../support/chat_state.ts";
import { browserTest } from "../support/kinds.ts";
import { FIELDHOP } from "../support/lab.ts";
import { scratch } from "../support/scratch.ts";

const MINUTE = 60_000;
const FORMULAS = [
  "=1+1",
  "+49 171 5550100",
  "-3°C tonight",
  "@SUM(A1:A2)",
  "\t=1+1",
  "\r=1+1",
  "  =cmd|' /C calc'!A0",
  "\u00a0\u200b=1+1",
  "＝1＋1",
  '=HYPERLINK("http://n4.mesh/","map")',
  "012345",
  "3/4",
];
const PLAIN = [
  'He said "left", then\r\nwent; right\n- water (2 l)',
  "Зоя 🌉👩‍👩‍👧 東門 שלום",
  '</td></table><script>alert(1)</script><img src="http://n4.mesh/x" onerror=alert(2)>&amp;',
  "<!-- <style>*{display:none}</style>",
  "a".repeat(400),
];
const FILE_NAMES = ["=map #1 100%?.png", '../"><img src=x>.html', "a\u202egnp.exe", "Ёлка.txt"];

const python = async (program, ...args) =>
  JSON.parse(await run(["python3", "-c", `import csv, json, sys, zipfile\n${program}`, ...args]));
const rowsOf = (folder) =>
  python(
    `file = open(sys.argv[1], encoding="utf-8-sig", newline="")
print(json.dumps(list(csv.DictReader(file, strict=True))))`,
    join(folder, "messages.csv"),
  );

/** A night in which Berlin's clocks go from 03:00 back to 02:00. The scout's clock is an hour slow. */
async function night(folder, base) {
  using scout = openStore(folder, "scout", { display_name: "=Ana <b>" });
  using guest = openStore(folder, "guest-ben");
  const { store, store: { env } } = base;
  env.epoch = guest.env.epoch = Date.parse("2030-10-27T00:40:00Z");
  scout.env.epoch = env.epoch - 60 * MINUTE;
  const later = (minutes) => [store, scout, guest].forEach((it) => it.env.now += minutes * MINUTE);
  const contacts = await Contacts.load(base.path, {
    network: store.host.network,
    self: () => base,
  });
  const located = { addresses: [], port: 0, heardAt: 0 };
  contacts.meet({ ...scout.asRecipient, ...located });
  contacts.meet({
    ...guest.asRecipient,
    ...located,
    visit: { host: store.asRecipient.key, turn: 1 },
  });
  await contacts.close();
  const tell = async (from, to, ...writing) => deliver(from, to, await from.write(...writing));
  const acknowledge = (from, to, { id }) =>
    tell(from, to, to.asRecipient, acknowledgementOf(from.messages.get(id)));

  const urgent = await store.send(undefined, "Leave the bridge", undefined, { isUrgent: true });
  later(5);
  await deliver(store, scout, urgent);
  const acknowledgement = acknowledgementOf(scout.messages.get(urgent.id));
  const carried = await scout.write(store.asRecipient, acknowledgement);
  later(30);
  await deliver(scout, store, carried);
  await tell(scout, store, undefined, { text: "Gone", replyTo: urgent.id });
  const help = await tell(guest, store, store.asRecipient, { text: "Help", isUrgent: true });
  later(1);
  await acknowledge(store, guest, help);
  const direct = await store.send(guest.asRecipient, "On our way");
  later(2);
  await deliver(store, guest, direct);
  const wrong = await tell(scout, store, undefined, { text: "Found him" });
  await tell(scout, store, undefined, withdrawalOf(scout.messages.get(wrong.id)));
  for (const text of [...FORMULAS, ...PLAIN, "\u202eoverride\0\x1b[2J"]) {
    await tell(scout, store, undefined, { text });
  }
  for (const name of FILE_NAMES) {
    await tell(scout, store, undefined, {
      text: "",
      attachment: { name, bytes: Buffer.from(name) },
    });
  }
  const large = { name: "half.bin", bytes: Buffer.alloc(100_000) };
  await deliver(scout, store, await scout.send(undefined, "Half", large), 1);
  const slow = await deliver(scout, store, await scout.send(undefined, "Slow", large), 1);
  later(4);
  await deliver(scout, store, slow);
  return { urgent, wrong };
}

browserTest("an export is a log to hand in", async (t) => {
  using folder = scratch();
  using base = await ChatState.create(folder, "base", "<i>camp");
  const { urgent, wrong } = await night(folder, base);
  const out = Deno.env.get("FIELDHOP_EXPORT") ?? join(folder.path, "log");
  const command = [...FIELDHOP, "export", out, "--json", "--state-dir", base.path];
  const summary = JSON.parse(await run(["env", "TZ=Europe/Berlin", ...command]));
  const rows = await rowsOf(out);
  const row = (text) => rows.find((it) => it.text === text);

  await t.step("the CSV says who, when and where, with each time's own offset", () => {
    assert.deepEqual([rows.length, summary.messages, summary.files], [29, 29, 5]);
    for (const it of rows) {
      assert.match(
        `${it.node} ${it.network} ${it.time_zone}`,
        /^base@\S{19} <i>camp .* Europe\/Berlin$/,
      );
    }
    const own = row("Leave the bridge");
    assert.partialDeepStrictEqual(own, {
      from: "base",
      to: "room",
      urgent: "yes",
      written: "2030-10-27T02:40:00+02:00",
      arrived: "",
      acknowledged: "2030-10-27T02:15:00+01:00",
    });
    assert.match(own.delivered_to, /^scout@\S+: 2030-10-27T02:45:00\+02:00$/);
    assert.match(
      own.acknowledged_by,
      /^scout@\S+: \S+T02:15:00\+01:00 \(\S+T01:45:00\+02:00 by its/,
    );
    assert.match(own.no_receipt_from, /^guest-ben@\S+ \(guest\)$/);
    assert.partialDeepStrictEqual(row("Gone"), {
      display_name: "'=Ana <b>",
      reply_to: urgent.id,
      written: "2030-10-27T02:15:00+02:00",
      arrived: "2030-10-27T02:15:00+01:00",
    });
    assert.equal(row("Help").guest, "yes");
    assert.match(row("Help").acknowledged_by, /^base@\S+: \S+T02:16:00\+01:00$/);
    assert.match(row("On our way").delivered_to, /^guest-ben@\S+ \(guest\): \S+T02:18:00\+01:00$/);
    assert.deepEqual([row("Found him"), row("Withdrew a message").withdraws], [
      undefined,
      wrong.id,
    ]);
    assert.match(`${row("Slow").arrived} ${row("Slow").delivered}`, /T02:18:00.*T02:22:00/);
    assert.partialDeepStrictEqual(row("Half"), {
      delivered: "",
      file_link: "",
      file_note: "had not all arrived",
    });
    assert.match(readFileSync(join(out, "messages.txt"), "utf8"), /URGENT base@\S+ to the room/);
  });

  await t.step("no cell is a formula, and other texts are as they were", () => {
    assert.deepEqual([...readFileSync(join(out, "messages.csv")).subarray(0, 3)], [239, 187, 191]);
    for (const text of FORMULAS) assert.ok(row(`'${text}`), JSON.stringify(text));
    for (const text of PLAIN) assert.ok(row(text), text);
    assert.ok(row("\u202eoverride\\u{0}\\u{1b}[2J"));
    for (const value of rows.flatMap(Object.values)) assert.doesNotMatch(value, /^\s*[=+\-@]/);
    assert.equal(cell("a;=SUM(A1)\n@x|y"), `"a;'=SUM(A1)\n'@x|y"`);
    const linked = rows.filter((it) => it.file_link && !it.text);
    assert.deepEqual(linked.map((it) => readFileSync(join(out, it.file_link), "utf8")), FILE_NAMES);
  });

  await t.step("the page runs nothing, loads nothing, and fits the paper", async () => {
    await using browser = await openBrowser();
    // Without its policy, so that it is the escaping that is tested. As wide as A4 within margins.
    const page = await browser.newPage({ bypassCSP: true, viewport: { width: 703, height: 900 } });
    const [address, events] = [pathToFileURL(summary.html).href, []];
    await page.route(/^http/, (route) => route.abort());
    page.on("request", (it) => events.push(it.url()));
    page.on("dialog", (it) => events.push(it.message()) && it.dismiss());
    await page.goto(address);
    await page.emulateMedia({ media: "print" });
    assert.deepEqual(events, [address]);
    assert.equal(await page.locator("script, img, body style, .text *, bdi *").count(), 0);
    const texts = await page.locator(".text").allTextContents();
    for (const text of [...FORMULAS, ...PLAIN]) {
      assert.ok(texts.includes(text.replace(/\r\n?/g, "\n")), text);
    }
    assert.ok(texts.includes("\\u{202e}override\\u{0}\\u{1b}[2J"));
    assert.match(await page.locator("dl").innerText(), /<i>camp.*base.*Europe\/Berlin/s);
    assert.doesNotMatch(await page.locator("body").innerText(), /\byou/i);
    assert.match(
      await page.locator(`#m${urgent.id}`).innerText(),
      /02:40:00 \+02:00.*base@.*URGENT.*Acknowledged by scout@\S+ \S+ 02:15:00 \+01:00/s,
    );
    const links = await page.locator("a[download]").evaluateAll((all) => all.map((it) => it.href));
    assert.deepEqual(
      links.slice(0, 4).map((it) => readFileSync(fileURLToPath(it), "utf8")),
      FILE_NAMES,
    );
    const isCut = (all) => all.filter((it) => it.scrollWidth > it.clientWidth).length;
    assert.equal(await page.locator("html, td").evaluateAll(isCut), 0);
  });

  await t.step("the page's archive has the same files", async () => {
    const response = await serveExport(base.client, { timeZone: "Europe/Berlin" });
    const [zip, unpacked] = [folder.write("log.zip", await response.bytes()), `${folder.path}/zip`];
    await python("zipfile.ZipFile(sys.argv[1]).extractall(sys.argv[2]); print(1)", zip, unpacked);
    assert.deepEqual(readdirSync(unpacked).sort(), readdirSync(out).sort());
    assert.deepEqual(await rowsOf(unpacked), rows);
    await assert.rejects(serveExport(base.client, { timeZone: "Mars/Base" }), /no time zone/);
  });

  await t.step("a damaged file is left out, and the log is still made", async () => {
    base.store.db.run("UPDATE chunks SET bytes = x'00' WHERE id = ?", row("Slow").id);
    const log = await Export.begin(base.client, {});
    const made = {};
    for await (const { name, parts } of log.files()) {
      made[name] = `${Buffer.concat(await Array.fromAsync(parts))}`;
    }
    assert.match(log.warnings.join(), /^the file of #\w+ is left out. The file is damaged.$/);
    assert.match(made["messages.html"], /<bdi>half.bin<\/bdi>, 100 kB, not in this export/);
  });
});

Deno.test("a long room is read in parts, and what comes meanwhile shifts nothing", async () => {
  using folder = scratch();
  using base = await ChatState.create(folder, "base");
  const { store, client } = base;
  const add = (clock) =>
    store.messages.insert({
      ...{ id: `${clock}`.padStart(32, "0"), conversation: "room", clock, place: clock, size: 0 },
      ...{ author: { name: "scout", fingerprint: "0" }, toName: "room", state: "delivered" },
      ...{ content: { text: `${clock}`, time: clock }, isOwn: false, isRead: true },
    }, "");
  const clocks = Array.from({ length: 600 }, (_, at) => 2 * at);
  store.change(() => clocks.forEach(add));
  const log = await Export.begin(client, {});
  store.change(() => [1, 501, 2001].forEach(add));
  const parts = await Array.fromAsync((await log.files().next()).value.parts);
  assert.ok(parts.every((it) => Buffer.from(it).toString().split('"text"').length < 300));
  assert.deepEqual(JSON.parse(Buffer.concat(parts)).messages.map(({ text }) => +text), clocks);
});
