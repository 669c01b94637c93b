import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { ChatThread } from "../../src/chat/chat_thread.ts";
import { readSettings } from "../../src/config/settings.ts";
import { MAX_FILE, MAX_TEXT } from "../../src/control/chat_reports.ts";
import { ControlClient } from "../../src/control/client.ts";
import { box, chatOf, json, texts, untilAcquainted, untilState } from "../support/chat.ts";
import { assertReaches, assertRefusal, chain, FIELDHOP, labTest, until } from "../support/lab.ts";
import { scratch } from "../support/scratch.ts";

labTest("chat in trouble", 2, chain(2), async (lab, [n1, n2], t) => {
  const database = join(n1.stateDir, "chat.db");
  const written = async () => (await box(n1, "outbox")).map(({ text }) => text);
  await lab.start();
  await untilAcquainted(lab.nodes);
  await untilState(n1, await chatOf(n1).send("n2", "first"), "delivered");

  await t.step("refuses what is too large, empty, or for nobody", async () => {
    const huge = join(lab.folder, "huge");
    Deno.writeTextFileSync(huge, "");
    Deno.truncateSync(huge, MAX_FILE + 1);
    const refusals = [
      [["n2", "é".repeat(MAX_TEXT / 2 + 1)], /16,002 bytes.*limit/, /as a file/],
      [["n2", "--file", huge], /limit of 50 MB/, /Split/],
      [["n2", "--file", lab.folder], /not a plain file/, /Name a file/],
      [["n2", " "], /empty/, /Give/],
      [["n1", "hi"], /is this node/, /contacts/],
      [["heron", "hi"], /No peer "heron"/, /in reach once/],
    ];
    await Promise.all(
      refusals.map(async ([args, cause, remedy]) =>
        assertRefusal(await n1.fieldhop("send", ...args), cause, remedy)
      ),
    );
    await assert.rejects(n1.control.ask("chat.send", { to: 5 }), /In the request: to cannot be 5/);
    assert.deepEqual(await written(), ["first"]);
  });

  await t.step("goes on in a terminal, where an escape stays text", async () => {
    const tmux = (...args) => n1.attempt("tmux", "-u", "-S", join(lab.folder, "tmux"), ...args);
    const sees = (pattern) =>
      until(pattern, async () => pattern.test((await tmux("capture-pane", "-p")).stdout));
    // As after `su`, it may use its terminal, but not open it.
    const afterSu = [
      "sh",
      "-c",
      'chmod 0 "$(tty)"; exec setpriv --bounding-set -dac_override "$@"',
      "-",
    ];
    await tmux("new-session", "-d", ...afterSu, ...FIELDHOP, "chat", "--state-dir", n1.stateDir);
    try {
      await sees(/room>/);
      await chatOf(n2).send("n1", "\x1b[2Jwiped?");
      await sees(/1 unread: \/to n2@/);
      await tmux("send-keys", "/to nobody!", "Enter", "/to n2", "Enter", "second", "Enter");
      await sees(/error: No peer.*\| first.*\| \\u\{1b\}\[2Jwiped\?.*delivered.*second/s);
      await tmux("send-keys", "C-d");
      await until("the end", async () => (await tmux("has-session")).code !== 0);
    } finally {
      await tmux("kill-server");
    }
    assert.deepEqual(await texts(n2), ["first", "second"]);
  });

  await t.step("waits for its disk without holding up a packet", async () => {
    const rival = new DatabaseSync(database);
    rival.exec("BEGIN EXCLUSIVE");
    let isWaiting = true;
    const sending = assert.rejects(chatOf(n1).send("n2", "stuck"), /locked/)
      .finally(() => isWaiting = false);
    await assertReaches(n2, n1.ipv4, "-c3", "-i0.1");
    assert.ok(isWaiting);
    await sending;
    rival.close();
  });

  await t.step("leaves a damaged database as it is, and the router running", async () => {
    await n1.router.stop();
    const whole = Deno.readFileSync(database);
    const damaged = whole.slice().fill(0xa5, 8192, 24_576);
    Deno.writeFileSync(database, damaged);
    await n1.start();
    const waiting = await chatOf(n2).send("n1", "still there?");
    assertRefusal(await n1.fieldhop("send", "n2", "lost?"), /chat.db is damaged/, /Restore/);
    assert.match(n1.router.output, /warning: .*chat.db is damaged/);
    await assertReaches(n1, n2.ipv4);
    assert.deepEqual(Deno.readFileSync(database), damaged);
    Deno.writeFileSync(database, whole);
    assert.deepEqual(await written(), ["first", "second"]);
    await untilState(n2, waiting, "delivered");
  });

  await t.step("says that the disk is full, and catches up when it is not", async () => {
    await n1.router.stop();
    // The small disk is among the router's own mounts, and so is seen through its /proc entry.
    const disk = Deno.makeTempDirSync({ dir: lab.folder });
    const { pid } = n1.router = n1.spawn([
      ...["sh", "-c", `mount -t tmpfs -o size=2m none $0; cp ${n1.stateDir}/* $0; exec "$@"`, disk],
      ...[...FIELDHOP, "up", "w0", "--open", "--name", "n1", "--address", `${n1.ipv4}/16`],
      ...["--state-dir", disk],
    ]);
    const cramped = { name: "n1", control: new ControlClient(`/proc/${pid}/root${disk}`) };
    await until("the router", () => cramped.control.ask("chat.status").catch(() => {}));
    const full = { message: /chat.db: .*full/, remedy: /Make room/ };
    const file = { name: "f", bytes: randomBytes(3e6) };
    await assert.rejects(chatOf(cramped).send("n2", "too big", file), full);
    await untilState(cramped, await chatOf(cramped).send("n2", "third"), "delivered");

    const sent = await chatOf(n2).send("n1", "big", file);
    await until("the warning", () => /warning: .*no room for a file/.test(n1.router.output));
    assert.equal((await chatOf(n2).message(sent.id)).state, "queued");
    await n1.run("nsenter", "-t", `${pid}`, "-m", "mount", "-o", "remount,size=20m", disk);
    await chatOf(n2).send("n1", "any room now?");
    await untilState(n2, sent, "delivered");
    const own = (await box(cramped, "outbox")).map(({ text }) => text);
    assert.deepEqual(own, ["first", "second", "third"]);
    await n1.router.stop();
  });

  await t.step("flags a name that comes back with a new key, and does not guess", async () => {
    const old = (await json(n2, "contacts")).find(({ peer }) => peer).id;
    Deno.removeSync(n1.stateDir, { recursive: true });
    await n1.start();
    const { fingerprint } = await n1.control.ask("status");
    await untilState(n2, await chatOf(n1).send("n2", "it is me"), "delivered");
    assert.match((await n2.fieldhop("inbox")).stdout, /n1@\S+ \(NEW KEY\)\n {2}\| it is me/);
    const choices = new RegExp(`n1@${old}, n1@${fingerprint} \\(new key\\)`);
    assertRefusal(await n2.fieldhop("send", "n1", "secret"), /ambiguous/, choices);
    await json(n2, "contacts", "--forget", `n1@${old.slice(0, 9)}`);
    await untilState(n1, await chatOf(n2).send("n1", "welcome back"), "delivered");
  });

  await t.step("ends its worker when idle, and starts it for the next letter", async () => {
    await n1.router.stop();
    // Idleness is counted in rounds of upkeep, which a short life makes short.
    await n1.start("--set", "chat.carry_time=1s");
    await chatOf(n1).status();
    const isOpen = async () =>
      (await n1.attempt("ls", "-l", `/proc/${n1.router.pid}/fd`)).stdout.includes("chat.db");
    assert.ok(await isOpen());
    await until("the worker to end", async () => !await isOpen());
    await untilState(n2, await chatOf(n2).send("n1", "wake up"), "delivered");
  });

  await t.step("can be switched off", async () => {
    await n1.router.stop();
    await n1.start("--no-chat", "--name", "quiet");
    assertRefusal(await n1.fieldhop("inbox"), /switched off/, /--no-chat/);
    assertRefusal(await n2.fieldhop("send", "quiet", "hi"), /does not run chat/, /--no-chat/);
    assert.doesNotMatch(await n1.run("ss", "-uln"), /:26270/);
  });
});

Deno.test("a worker that crashes is reported, and the next question starts another", async () => {
  using folder = scratch();
  const launch = {
    path: join(folder.path, "chat.db"),
    seed: "11".repeat(32),
    name: "a",
    network: "0a",
    settings: readSettings().chat,
    subnets: [],
    contacts: [],
    guests: { hosts: [], own: [] },
  };
  const [workers, troubles] = [[], []];
  const Real = Worker;
  using _ = { [Symbol.dispose]: () => globalThis.Worker = Real };
  globalThis.Worker = class extends Real {
    constructor(...args) {
      super(...args);
      workers.push(this);
    }
  };
  const listener = { summary() {}, awaited() {}, changed() {}, trouble: (it) => troubles.push(it) };
  await using thread = new ChatThread(() => launch, () => "", false, listener);
  await thread.ask("send", undefined, "before");
  workers[0].postMessage(null);
  const trouble = await until("the crash", () => troubles[0]);
  assert.match(trouble.cause, /^Chat failed/);
  assert.deepEqual((await thread.ask("messages", { limit: 9 })).map((it) => it.text), ["before"]);
});
