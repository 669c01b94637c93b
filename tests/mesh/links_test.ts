import assert from "node:assert/strict";
import {
  assertReaches,
  assertTransfers,
  chain,
  counters,
  DIAMOND,
  labTest,
  ping,
  routeTo,
  sleep,
  until,
} from "../support/lab.ts";

labTest("a one-way shortcut is avoided", 4, chain(4), async (lab, [n1, n2, n3, n4]) => {
  await lab.air.setOneWay(n1, n4, {});
  await lab.start();
  await assertReaches(n1, n4.ipv4);
  await assertReaches(n4, n1.ipv6);
  assert.deepEqual([await lab.nextHop(n1, n4), await lab.nextHop(n4, n1)], [n2, n3]);
  const shortcut = (await n4.control.ask("neighbors")).find((it) => it.address === n1.linkLocal);
  assert.notEqual(shortcut.state, "confirmed");
});

labTest("the kernel does not probe a link that is in use", 2, chain(2), async (lab, [n1, n2]) => {
  const table = "net.ipv6.neigh.w0";
  await n1.run(
    "sysctl",
    `${table}.base_reachable_time_ms=1000`,
    `${table}.delay_first_probe_time=3`,
  );
  await lab.start();
  await assertReaches(n1, n2.ipv4);
  const solicitations = async () =>
    (await n1.run("cat", "/proc/net/dev_snmp6/w0")).match(/OutNeighborSolicits\s+(\d+)/)[1];
  const before = await solicitations();
  await ping(n1, n2.ipv4, "-c70", "-i0.1");
  assert.equal(await solicitations(), before);
});

labTest(
  "a relay with two interfaces joins two cells",
  2,
  [[1, 2], [2, 3], [1, 3]],
  async (lab, [n1, n2]) => {
    const n3 = await lab.addNode();
    await lab.attach(n2, "w1", "cell1");
    await lab.attach(n3, "w0", "cell1");
    await lab.start();
    assert.equal((await ping(n1, n3.ipv4))[0].ttl, 63);
    const routes = await Promise.all([n1, n3].map((it) => routeTo(n2, it.ipv4)));
    assert.deepEqual(routes.map((it) => it.interface), ["w0", "w1"]);
  },
);

labTest(
  "two ends that discover each other at once both succeed",
  4,
  chain(4),
  async (lab, [n1, , , n4]) => {
    await lab.start();
    await Promise.all(["ipv4", "ipv6"].flatMap((family) => [
      assertReaches(n1, n4[family]),
      assertReaches(n4, n1[family]),
    ]));
  },
);

labTest(
  "traffic leaves a relay that vanishes without notice",
  4,
  DIAMOND,
  async (lab, [n1, , , n4]) => {
    await lab.start();
    await assertReaches(n1, n4.ipv4);
    const relay = await lab.nextHop(n1, n4);
    const pinging = ping(n1, n4.ipv4, "-c100", "-i0.05");
    await sleep(500);
    await lab.air.isolate(relay);
    assert.equal((await pinging).at(-1).sequence, 100);
    assert.notEqual(await lab.nextHop(n1, n4), relay);
  },
);

labTest("at 10% loss on every link, traffic keeps flowing", 4, chain(4), async (lab, nodes) => {
  const [n1, , , n4] = nodes;
  await lab.air.connect(chain(4), { loss: 0.1 });
  await lab.start();
  const replies = await ping(n1, n4.ipv4, "-c600", "-i0.025", "-W2");
  // Six crossings let 53% through, which is 319, and resending on each hop adds to that.
  assert.ok(replies.length > 300, `${replies.length} replies`);
  assert.ok((await counters(n1)).packetsResent > 0, "the link does lose frames");
  assert.ok(replies.at(-1).sequence > 500);
  await assertReaches(n4, n1.ipv4, "-c40", "-i0.025", "-W5");
  for (const node of nodes) {
    const states = (await node.control.ask("neighbors")).map(({ state }) => state);
    assert.ok(states.includes("confirmed") && !states.includes("blacklisted"), `${states}`);
  }
});

labTest(
  "links with only IPv4, only IPv6 and both make one mesh",
  4,
  chain(4),
  async (lab, nodes) => {
    const [n1, n2, n3, n4] = nodes;
    await n1.run("sysctl", "-q", "net.ipv6.conf.w0.disable_ipv6=1");
    for (const node of [n1, n2, n3]) {
      await node.run("ip", "address", "add", `192.0.2.${node.number}/24`, "dev", "w0");
    }
    await lab.start();
    await assertTransfers(n1, n4, n4.ipv6);
    await assertReaches(n4, n1.ipv4);
    assert.equal((await routeTo(n1, n4.ipv6)).nextHop, "192.0.2.2");
    assert.equal((await routeTo(n3, n4.ipv6)).nextHop, n4.linkLocal);
  },
);

labTest("a narrower link further on is no black hole", 3, chain(3), async (lab, [n1, , n3]) => {
  await n3.run("ip", "link", "set", "w0", "mtu", "1280");
  await lab.start();
  const mtu = async (node) => (await node.control.ask("status")).device.mtu;
  assert.deepEqual([await mtu(n1), await mtu(n3)], [1440, 1280]);
  await assertReaches(n1, n3.ipv4, "-Mdont", "-s1400");
  for (const [address, error] of [[n3.ipv4, /Frag needed.*1280/], [n3.ipv6, /too big: mtu=1280/]]) {
    assert.match(
      (await n1.attempt("ping", "-nc1", "-W15", "-Mdo", "-s1350", address)).stdout,
      error,
    );
    await assertReaches(n1, address, "-s8000");
    await assertTransfers(n1, n3, address);
  }
  await n3.run("ip", "link", "set", "w0", "mtu", "2000");
  await until("the TUN's MTU to follow", async () => await mtu(n3) === 1940);
});
