// Real routers list each other's services, and keep what is added while they run.
import assert from "node:assert/strict";
import { join } from "node:path";
import { assertRefusal, chain, FIELDHOP, keyFile, labTest, until } from "../support/lab.ts";
import { pidOf } from "../support/processes.ts";
import { serve, survey } from "../support/services.ts";

/** On a busy machine, the provider may answer after the list has ended. */
const untilAnswered = (list) =>
  until("an answer", () => list().then((found) => found.length > 0 && found), 60_000);

labTest("services are listed, added and kept", 2, chain(2), async (lab, [n1, n2], { step }) => {
  const key = keyFile(lab);
  const command = (...args) => [...FIELDHOP, ...args, "--state-dir", n2.stateDir];
  const flags = ["up", "w0", "--name", "n2", "--address", `${n2.ipv4}/16`, ...key];
  const offers = [
    "--service",
    "tcp/8080=Maps",
    "--service",
    "tcp/8081",
    "--allow",
    "tcp/9000-9009",
  ];
  await using _ = { [Symbol.asyncDispose]: async () => await pidOf(n2, "supervisor") && leave() };
  const leave = () => n2.run(...command("leave"));
  await Promise.all([
    n1.start(...key),
    n2.run(...command(...flags, ...offers, "--background", "--remember")),
    serve(n2, [8080, 8081, 9000, 9100]),
  ]);
  const own = async () => (await n2.control.ask("services.own")).map((it) => it.spelling);
  const change = (action, service, title) =>
    n2.control.ask(`services.${action}`, { service, title });
  const file = join(n2.stateDir, "services.json");

  await step(
    "one that is added is listed with its name and title, and its link opens",
    async () => {
      const added = await n2.fieldhop("services", "add", "http/9000/a/", "Карта", "<b>");
      assert.deepEqual([added.stdout, added.stderr], ["http/9000/a/=Карта <b> is offered.\n", ""]);
      const found = await untilAnswered(async () =>
        JSON.parse((await n1.fieldhop("services", "--json")).stdout)
      );
      assert.deepEqual(found.map(({ service, name, title }) => [service, name, title]), [
        ["tcp/8080", "n2", "Maps"],
        ["tcp/8081", "n2", undefined],
        ["tcp/9000", "n2", "Карта <b>"],
      ]);
      for (const { url } of found) {
        assert.ok(
          (await n1.run("curl", "-sm20", "--noproxy", "*", url)).startsWith(`Served ${url}`),
        );
      }
    },
  );

  await step("one that nobody could reach is not listed, and its owner is told why", async () => {
    const { stdout, stderr } = await n2.fieldhop("services", "add", "tcp/9100", "--json");
    assert.equal(JSON.parse(stdout).problem.kind, "not_allowed");
    assert.match(stderr, /^warning: tcp\/9100 is not offered, as --allow/);
    assert.match((await change("add", "tcp/9001")).problem.text, /nothing listens/);
    await serve(n2, [9001], "127.0.0.1");
    assert.match((await change("add", "tcp/9001")).problem.text, /only on 127/);
    const { warnings } = await change("remove", "tcp/8081");
    assert.match(warnings.map((it) => it.text).join(), /until it is stopped.*can still reach/);
    assert.deepEqual((await untilAnswered(() => survey(n1))).map((it) => it.service), [
      "tcp/8080",
      "tcp/9000",
    ]);
  });

  await step("odd input is refused, and changes nothing", async () => {
    const before = await own();
    assertRefusal(await n2.fieldhop("services", "add", "8080"), /not a service/, /tcp\/8080/);
    await assert.rejects(change("add", "tcp/9000", "\x1b[2J"), /That title cannot be used/);
    await assert.rejects(change("add", "tcp/9000=" + "x".repeat(61)), /That title cannot be used/);
    await assert.rejects(change("remove", "udp/9000"), /does not offer udp\/9000/);
    assert.deepEqual(await own(), before);
  });

  await step("a supervised restart changes nothing", async () => {
    await Promise.all([change("add", "tcp/8080", "New maps"), change("remove", "tcp/9100")]);
    const router = await pidOf(n2, "router");
    Deno.kill(router, "SIGKILL");
    await until(
      "the next router",
      async () => ![router, undefined].includes(await pidOf(n2, "router")),
    );
    assert.deepEqual(await until("its answer", () => own().catch(() => {}), 60_000), [
      "tcp/8080=New maps",
      "http/9000/a/=Карта <b>",
      "tcp/9001",
    ]);
  });

  await step("a plain start has what was remembered, and what was added", async () => {
    await leave();
    await n2.launch([...FIELDHOP, "up"]);
    assert.deepEqual(await own(), [
      "tcp/8080=Maps",
      "tcp/8081",
      "http/9000/a/=Карта <b>",
      "tcp/9001",
    ]);
    assert.match(n2.router.output, /Added earlier.*tcp\/9000, tcp\/9001/);
  });

  await step("another network gets none of it, and the first one's stays", async () => {
    await n2.router.stop();
    await n2.start();
    assert.deepEqual(await own(), []);
    await change("add", "udp/53");
    const { networks } = JSON.parse(Deno.readTextFileSync(file));
    assert.deepEqual(Object.values(networks).map(({ added }) => added.length), [2, 1]);
  });

  await step("a later release's file is left alone, with a warning", async () => {
    Deno.writeTextFileSync(file, '{"version":2}');
    assert.match(
      (await change("add", "udp/54")).warnings[0].text,
      /restart undoes.*later Fieldhop/,
    );
    assert.equal(Deno.readTextFileSync(file), '{"version":2}');
  });
});
