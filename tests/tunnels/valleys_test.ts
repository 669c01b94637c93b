// Real routers in two valleys, with a satellite's delay and a NAT between them.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../../src/host/system/process.ts";
import { chatOf, untilState } from "../support/chat.ts";
import { farNetwork, SATELLITE, tunnelsOf, tunnelUp, UPLINK } from "../support/far_network.ts";
import {
  assertRefusal,
  capture,
  chain,
  counters,
  FIELDHOP,
  findings,
  keyFile,
  labTest,
  ping,
  until,
  warningsOf,
} from "../support/lab.ts";
import { pidOf } from "../support/processes.ts";

/** Sends each line of hex to the port, waits, and prints how many datagrams came back. */
const REPLAY = `
  import { createSocket } from "node:dgram";
  const socket = createSocket("udp4");
  let answers = 0;
  socket.on("message", () => answers++);
  for (const hex of Deno.args.slice(1)) socket.send(Uint8Array.fromHex(hex), 4500, Deno.args[0]);
  setTimeout(() => (console.log(\`\${answers}\`), Deno.exit()), 1500);`;

const reaches = (from, to, ...flags) =>
  until(
    `${from.name} to reach ${to.name}`,
    async () => (await ping(from, to.ipv4, "-W3", ...flags)).length,
    60_000,
  );

labTest("a second valley is joined", 2, chain(2), async (lab, [n1, base], t) => {
  const [key, camp, far] = [keyFile(lab), await lab.addNode(), await farNetwork(lab, SATELLITE)];
  await far.plug(base);
  await far.plug(camp, { isBehindNat: true });
  const target = `${far.ipv4(base)}:4500`;
  const stopCapture = await capture(lab, base, "udp", UPLINK(base));
  const remembered = () =>
    JSON.parse(readFileSync(join(camp.stateDir, "remembered.json"), "utf8")).settings;
  await using cleanUp = new AsyncDisposableStack();
  cleanUp.defer(() => camp.fieldhop("leave"));
  await Promise.all([
    n1.start(...key),
    base.start(...key),
    camp.run(
      ...[
        ...FIELDHOP,
        "up",
        ...key,
        "--link-to",
        target,
        "--name",
        "farcamp",
        "--use-gateway",
      ],
      ...[
        "--address",
        `${camp.ipv4}/16`,
        "--background",
        "--remember",
        "--state-dir",
        camp.stateDir,
      ],
    ),
  ]);

  await t.step(
    "it comes up once the port is added, and carries routes, names and chat",
    async () => {
      await until("a warning", async () => (await warningsOf(camp)).includes("tunnel"));
      const added = await base.fieldhop("links", "add", "--accept-links", "4500", "--json");
      const links = { interfaces: ["w0"], linkTo: [], acceptLinks: 4500, isRemembered: false };
      assert.deepEqual(JSON.parse(added.stdout), links, added.stderr);
      const [tunnel] = await tunnelUp(camp);
      assert.ok(tunnel.roundTripMs >= 700 && tunnel.cost > 3000, JSON.stringify(tunnel));
      await reaches(n1, camp, "-s1300");
      const resolve = () => n1.control.ask("resolve", { name: "farcamp" }).catch(() => []);
      await until("the name", async () => (await resolve()).includes(camp.ipv4));
      const sent = await chatOf(n1).send("farcamp", "from the first valley");
      await untilState(n1, sent, "delivered", 60_000);
      assert.deepEqual((await warningsOf(camp)).filter((it) => it === "tunnel"), []);
    },
  );

  await t.step(
    "an outsider reads nothing, and gets no answer to what it has recorded",
    async () => {
      const file = await stopCapture();
      const fields = ["-Tfields", "-e", "udp.payload", "-Y", "udp.port == 4500 && !icmp"];
      const payloads = (await run(["tshark", "-n", "-r", file, ...fields])).trim().split("\n");
      assert.ok(payloads.length > 50);
      const { security: { keyIds } } = await base.control.ask("status");
      const known = [
        ...keyIds,
        "0a6d0001",
        "fd4669656c64",
        new TextEncoder().encode("farcamp").toHex(),
      ];
      assert.deepEqual(known.filter((it) => payloads.some((hex) => hex.includes(it))), []);
      assert.equal(new Set(payloads.map((it) => it.slice(0, 16))).size, payloads.length);

      await base.router.stop("SIGKILL");
      await base.start(...key, "--accept-links", "4500");
      const some = payloads.slice(0, 100);
      const replay = [Deno.execPath(), "eval", "--no-config", REPLAY, far.ipv4(base), ...some];
      assert.equal((await far.sky.run(...replay)).trim(), "0");
      assert.ok((await counters(base)).droppedTunnelStranger >= some.length);
    },
  );

  await t.step(
    "it is back after that crash, a new address, and a new mapping on a narrow path",
    async () => {
      far.set({ roundTrip: 50, mtu: 1000 });
      await far.move(camp, 77);
      await far.rebind();
      await reaches(camp, n1, "-s1200");
      assert.match((await tunnelUp(base))[0].remote, /^203\.0\.113\.2:/);
    },
  );

  await t.step("with no uplink left but the mesh, its datagrams stay out of the mesh", async () => {
    const stop = await capture(lab, camp, "udp port 4500", "fieldhop0");
    await camp.run("ip", "route", "delete", "default", "dev", UPLINK(camp));
    assert.match(await camp.run("ip", "route", "get", far.ipv4(base)), /fieldhop0/);
    await ping(camp, n1.ipv4, "-W1");
    await until(
      "the reason",
      async () => /no way there/.test((await tunnelsOf(camp))[0].problem),
      60_000,
    );
    // The header of a capture file.
    assert.equal(readFileSync(await stop()).length, 24);
    // The mesh's default route comes before this one.
    await camp.run("ip", "route", "add", "default", "via", far.ipv4(camp, 1), "metric", "40000");
    await tunnelUp(camp);
  });

  await t.step("a change is refused whole, unless all of it is safe", async () => {
    const refusals = [
      ["add", { interfaces: ["lo"] }, /loopback/],
      ["add", { interfaces: ["fieldhop0"] }, /mesh's own/],
      ["add", { interfaces: [UPLINK(camp), "gone0"] }, /no interface named gone0/],
      ["add", { linkTo: ["192.0.2.9:1"], acceptLinks: 53 }, /only root/],
      ["add", { acceptLinks: 26269 }, /something else/],
      ["add", {}, /No link is named/],
      ["remove", { linkTo: [target, "192.0.2.9:1"] }, /192.0.2.9:1 is not one/],
      ["remove", { acceptLinks: 4500 }, /accepts no links/],
    ];
    for (const [verb, change, cause] of refusals) {
      await assert.rejects(camp.control.ask(`links.${verb}`, change), cause);
    }
    const { interfaces, tunnels } = await camp.control.ask("status");
    assert.deepEqual([interfaces.length, tunnels.map(({ to }) => to)], [1, [target]]);
    assertRefusal(
      await camp.fieldhop("links", "add", "--link-to", "base"),
      /link_to|link-to/,
      /port/,
    );
  });

  await t.step("a cable takes the tunnel's place, and that outlasts the helper", async () => {
    await lab.wire("eth7", [camp], [n1]);
    for (const node of [camp, n1]) {
      await node.run("sysctl", "-q", "net.ipv6.conf.eth7.disable_ipv6=1");
      await node.control.ask("links.add", { interfaces: ["eth7"] });
    }
    const { isRemembered } = await camp.control.ask("links.remove", { linkTo: [target] });
    assert.deepEqual([isRemembered, remembered().extra_interfaces, remembered().link_to], [true, [
      "eth7",
    ], undefined]);
    await until("the far end to know", async () => (await tunnelsOf(base))[0].state === "down");
    await reaches(camp, base);

    const router = await pidOf(camp, "router");
    Deno.kill(await pidOf(camp, "helper"), "SIGKILL");
    await until(
      "another router",
      async () => ![router, undefined].includes(await pidOf(camp, "router")),
      60_000,
    );
    await reaches(camp, base);
    assert.deepEqual(await tunnelsOf(camp), []);

    const host = () =>
      n1.run("sh", "-c", "ip -4 address show dev eth7; ss -ulnH; nft list ruleset");
    assert.match(await host(), /169\.254\.[^]*%eth7:269[^]*"eth7"/);
    await n1.control.ask("links.remove", { interfaces: ["eth7"] });
    assert.doesNotMatch(await host(), /eth7/);
    assert.doesNotMatch(readFileSync(join(n1.stateDir, "host.json"), "utf8"), /eth7/);
  });

  await t.step("a firewall in front of the port is named, with the rule for it", async () => {
    await base.run(
      "nft",
      `table inet host { chain in { type filter hook input priority 0; iifname ${
        UPLINK(base)
      } meta l4proto udp drop; }; }`,
    );
    await until("a warning", async () => (await warningsOf(base)).includes("firewall"), 60_000);
    const [{ remedies }] = await findings(base, "firewall");
    assert.deepEqual(remedies, [
      `nft insert rule inet host in iifname ${UPLINK(base)} udp dport 4500 accept`,
    ]);
  });
});
