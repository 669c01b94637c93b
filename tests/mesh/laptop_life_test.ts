import assert from "node:assert/strict";
import { join } from "node:path";
import { assertReaches, chain, FIELDHOP, keyFile, labTest, ping, until } from "../support/lab.ts";

labTest(
  "a relay recovers from each of a laptop's mishaps, with no restart",
  3,
  chain(3),
  async (lab, [n1, n2, n3], t) => {
    // With so long a hold-down, only the relay's word of its return can bring the ends back.
    const impatient = ["aodv.discovery_attempts_max=1", "aodv.rreq_holddown_time=1h"].flatMap((
      it,
    ) => ["--set", it]);
    await lab.start(...keyFile(lab), ...impatient);
    const ip = (line) => () => n2.run("ip", ...line.split(" "));
    const address = (last) => ip(`address add fe80::${last}/64 dev w0 nodad`);
    const mishaps = {
      "a suspension": [() => n2.router.suspend(), () => n2.router.signal("SIGCONT")],
      "a link that goes down and up": [
        ip("link set w0 down"),
        () => ip("link set w0 up")().then(address(2)),
      ],
      "a change of address": [ip("address flush dev w0"), address(22)],
      "an adapter that returns under its name": [ip("link del w0"), () => lab.attach(n2)],
    };
    await assertReaches(n1, n3.ipv4, "-i0.2", "-w15");
    for (const [name, [begin, end]] of Object.entries(mishaps)) {
      await t.step(name, async () => {
        await begin();
        assert.deepEqual(await ping(n1, n3.ipv4, "-c8", "-i0.2", "-W0.5"), []);
        await end();
        await until("the ends to meet", async () => (await ping(n1, n3.ipv4, "-W1")).length > 0);
      });
    }
  },
);

labTest(
  "with --wait, the router takes an interface whenever it comes",
  1,
  [[1, 2]],
  async (lab, [n1]) => {
    const n2 = await lab.addNode();
    await n1.start();
    n2.router = n2.spawn([
      ...FIELDHOP,
      "up",
      "w0",
      "--wait",
      "--open",
      "--address",
      `${n2.ipv4}/16`,
      "--state-dir",
      n2.stateDir,
    ]);
    await until("the router", () => n2.router.output.includes("Waiting for w0"));
    await lab.attach(n2);
    await assertReaches(n1, n2.ipv4);
  },
);

labTest(
  "links with IPv6 switched off get an IPv4 address for as long as it runs",
  3,
  chain(3),
  async (lab, [n1, , n3]) => {
    await lab.forEach((node) => node.run("sysctl", "-q", "net.ipv6.conf.w0.disable_ipv6=1"));
    await n3.run(
      "sysctl",
      "-q",
      "net.ipv6.conf.all.disable_ipv6=1",
      "net.ipv6.conf.default.disable_ipv6=1",
    );
    await lab.start();
    await assertReaches(n1, n3.ipv4);
    assert.match(await n1.run("ip", "-br", "address", "show", "w0"), /169\.254/);
    await n1.router.stop();
    assert.doesNotMatch(await n1.run("ip", "-br", "address", "show", "w0"), /169\.254/);
  },
);

labTest(
  "it runs beside a VPN's routes and a Docker-like firewall",
  3,
  chain(3),
  async (lab, [n1, n2, n3]) => {
    await lab.forEach((node) =>
      node.run(
        "sh",
        "-ec",
        `ip link add docker0 up type bridge; ip address add 172.17.0.1/16 dev docker0
      ip route add 0.0.0.0/1 dev docker0; ip route add 128.0.0.0/1 dev docker0; sysctl -q net.ipv4.conf.all.rp_filter=1
      nft 'add table inet filter; add chain inet filter forward { type filter hook forward priority 0; policy drop; }'`,
      )
    );
    await lab.start();
    await assertReaches(n1, n3.ipv4);
    assert.match(
      (await n1.attempt("ping", "-nc1", "-t1", n3.ipv4)).stdout,
      new RegExp(`From ${n2.ipv4}`),
    );
  },
);

labTest(
  "a full or read-only state directory keeps no router from running",
  2,
  chain(2),
  async (lab, [n1, n2]) => {
    await n2.start();
    await n1.launch([...FIELDHOP, "up", "w0", "--open"]);
    const { addresses } = await n1.control.ask("status");
    await n1.router.stop();
    const copy = join(lab.folder, "copy");
    const disks = {
      "read-only": `mount --bind -o ro ${n1.stateDir} ${n1.stateDir}`,
      full:
        `cp -r ${n1.stateDir} ${copy}; mount -t tmpfs -o size=64k none ${n1.stateDir}; cp ${copy}/* ${n1.stateDir}; cat /dev/zero >${n1.stateDir}/fill 2>&-`,
    };
    for (const [name, mounting] of Object.entries(disks)) {
      await n1.launch([
        "sh",
        "-c",
        `${mounting}; exec "$@"`,
        "sh",
        ...FIELDHOP,
        "up",
        "w0",
        "--open",
      ]);
      assert.deepEqual((await n1.control.ask("status")).addresses, addresses, name);
      await assertReaches(n1, n2.ipv4);
      assert.equal(await n1.router.stop(), 0);
      assert.match(n1.router.output, /full or read-only/);
    }
  },
);
