// Names under a desktop's own services: Debian's systemd-resolved and Avahi, as they come.
import assert from "node:assert/strict";
import { startDesktop } from "../support/desktop.ts";
import { chain, FIELDHOP, labTest, outsideOf, until } from "../support/lab.ts";

const AVAHI = ["avahi-daemon", "--daemonize", "--no-chroot", "--no-rlimits"];

labTest("names on a desktop", 3, chain(3), async (lab, [n1, n2, n3], { step }) => {
  const desktops = new Map([[n1, await startDesktop(n1)], [n3, await startDesktop(n3)]]);
  const on = async (node, ...command) => {
    const { stdout, stderr } = await node.attempt(...desktops.get(node), ...command);
    return stdout + stderr;
  };
  const up = async (node, ...flags) => {
    await on(node, "hostname", node.name);
    await on(node, ...AVAHI);
    const own = ["--open", "--no-chat", "--address", `${node.ipv4}/16`];
    await node.launch([...desktops.get(node), ...FIELDHOP, "up", "w0", ...own, ...flags]);
  };
  const outside = await outsideOf(lab, n3);
  outside.spawn([
    ...["dnsmasq", "-k", "--conf-file=/dev/null", "--pid-file=", "--no-resolv", "--no-hosts"],
    "--address=/example.org/192.0.2.1",
    // Too many for a datagram, so resolved asks again by TCP.
    ...Array.from({ length: 100 }, (_, at) => `--host-record=many.example.org,192.0.2.${100 + at}`),
  ]);
  await on(n3, "resolvectl", "dns", "up3", "192.0.2.1");
  await Promise.all([up(n1, "--use-gateway"), n2.start(), up(n3, "--gateway", "up3")]);

  await step("ping is told the name of an address, or that it has none", async () => {
    for (const [from, to] of [[n1, n3], [n3, n1]]) {
      for (const family of ["-4", "-6"]) {
        const reply = new RegExp(`bytes from ${to.name}\\.mesh`);
        assert.match(await on(from, "ping", family, "-c1", "-W10", `${to.name}.mesh`), reply);
      }
      for (const absent of ["10.109.0.77", "fd46:6965:6c64::77", "a.b.mesh"]) {
        assert.match(await on(from, "resolvectl", "query", absent), /not found/);
      }
    }
  });

  await step("outside names take the gateway, until the host has a way of its own", async () => {
    await until(
      "the name",
      async () => /192\.0\.2\.1/.test(await on(n1, "getent", "ahostsv4", "example.org")),
    );
    assert.equal(
      (await on(n1, "getent", "ahostsv4", "many.example.org")).match(/STREAM/g)?.length,
      100,
    );
    await n1.run("ip", "route", "add", "default", "dev", "w0");
    await until(
      "resolved",
      async () => /: no/.test(await on(n1, "resolvectl", "default-route", "fieldhop0")),
    );
    await n1.run("ip", "route", "del", "default", "dev", "w0");
  });

  await step(
    "with stock Avahi the user is told about NAME.local, and the advice works",
    async () => {
      const lookUp = () => on(n1, "getent", "-s", "mdns4_minimal", "ahostsv4", "n3.local");
      const doctor = () => on(n1, ...FIELDHOP, "doctor", "--state-dir", n1.stateDir);
      const [found, advice] = await Promise.all([lookUp(), doctor()]);
      assert.doesNotMatch(found, /10\.109/);
      assert.match(n1.router.output, /NAME\.local does not cross the mesh/);
      const [, setting, file] = advice.match(/set (\S+) under \[server\] in (\S+),/);
      for (const node of desktops.keys()) {
        await on(node, "sed", "-i", `/^\\[server\\]/a ${setting}`, file);
        await on(node, "avahi-daemon", "--kill");
        await on(node, ...AVAHI);
      }
      await until("n3.local", async () => (await lookUp()).includes(n3.ipv4), 60_000);
      assert.doesNotMatch(await doctor(), /NAME\.local/);
    },
  );
});
