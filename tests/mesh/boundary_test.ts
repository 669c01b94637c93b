// What keeps the mesh apart from the links under it, and from the host's other networks.
import assert from "node:assert/strict";
import {
  assertReaches,
  assertRefusal,
  assertTransfers,
  capture,
  chain,
  FIELDHOP,
  keyFile,
  labTest,
  PEER,
  ping,
  script,
  sleep,
  until,
} from "../support/lab.ts";

const sh = (node, commands) => node.run("sh", "-ec", commands);
const echoesAt = async (node) =>
  (await sh(node, "nstat -asz IcmpInEchos Icmp6InEchos")).match(/Echos +\d+/g).join();

labTest("a neighbour with no key neither reaches a mesh address nor passes as a member", 3, [
  [1, 2],
  [1, 3],
], async (
  lab,
  [member, outsider, friend],
) => {
  for (const node of lab.nodes) await sh(node, `ip address add 192.168.1.${node.number}/24 dev w0`);
  const key = keyFile(lab);
  await Promise.all([member.start(...key, "--route", "172.20.0.0/24"), friend.start(...key)]);
  await sh(outsider, "ip route add 10.109.0.0/24 dev w0");
  const before = await echoesAt(member);
  await ping(outsider, member.ipv4, "-W0.3");
  assert.doesNotMatch(await sh(outsider, "ip neighbour"), /10\.109.*lladdr/, "ARP is not answered");

  await sh(
    outsider,
    `ip route replace 10.109.0.0/24 via 192.168.1.1; ip route add fd46:6965:6c64::/64 via fe80::1 dev w0
    for a in ${friend.ipv4} ${friend.ipv6} 172.20.0.5; do ip address add $a dev lo; done`,
  );
  const tries = [
    [member.ipv4, "-I", "192.168.1.2"],
    [member.ipv6, "-I", "fe80::2%w0"],
    ["192.168.1.1", "-I", friend.ipv4],
    ["192.168.1.1", "-I", "172.20.0.5"],
    ["fe80::1%w0", "-I", friend.ipv6],
  ];
  await Promise.all(tries.map((it) => ping(outsider, ...it, "-W0.5")));
  assert.equal(await echoesAt(member), before);

  await assertReaches(outsider, "192.168.1.1");
  for (const from of [member, friend]) {
    for (const address of [member.ipv4, member.ipv6]) await assertReaches(from, address);
  }

  // As a router advertisement from the outsider would have it.
  const stop = await capture(lab, outsider, `host ${friend.ipv6}`);
  await sh(member, `ip route add ${friend.ipv6} via fe80::2 dev w0`);
  await ping(member, friend.ipv6, "-W0.5");
  assert.equal(await outsider.run("tcpdump", "-nr", await stop()), "");
});

labTest(
  "a gateway stays shut, and its way out open, while the firewall is reloaded",
  2,
  chain(2),
  async (lab, [n1, n2]) => {
    const outside = await lab.addNode();
    await lab.wire("up0", [n2, "192.0.2.2/24"], [outside, "192.0.2.1/24"]);
    await sh(outside, "ip route add 10.109.0.0/16 via 192.0.2.2");
    const key = keyFile(lab);
    await Promise.all([n1.start(...key, "--use-gateway"), n2.start(...key, "--gateway", "up0")]);
    await assertReaches(n1, "192.0.2.1");
    const before = await Promise.all([n1, n2].map(echoesAt));
    const floods = [n1, n2].map(({ ipv4 }) => outside.spawn(["ping", "-qi0.002", ipv4]));
    await sh(n2, "for n in 1 2 3 4 5; do nft flush ruleset; sleep 0.1; done");
    await Promise.all(floods.map((it) => it.stop("SIGINT")));
    assert.match(floods[0].output, /[1-9]\d+ packets transmitted/);
    assert.deepEqual(await Promise.all([n1, n2].map(echoesAt)), before);
    assert.equal(await assertTransfers(n1, outside, "192.0.2.1", 1000), "192.0.2.2");
  },
);

labTest(
  "where a table cannot be owned, it is put back, and journalled",
  1,
  [],
  async (_lab, [n1]) => {
    Deno.mkdirSync(n1.stateDir);
    assert.equal(
      await n1.run(...script("tests/support/unowned_table.ts"), n1.stateDir),
      "1 0 1 0 1 0\n",
    );
  },
);

labTest(
  "--allow admits its ports, ping, chat, offered services and replies",
  2,
  chain(2),
  async (lab, [n1, n2]) => {
    const key = keyFile(lab);
    await Promise.all([
      n1.start(...key),
      n2.start(...key, "--allow", "tcp/22,udp/53", "--service", "tcp/80"),
    ]);
    // Port 8080 is published from a container, as Docker does it.
    const container = await lab.addNode();
    await lab.wire("docker0", [n2, "172.17.0.1/24"], [container, "172.17.0.2/24"]);
    await sh(container, "ip route add default via 172.17.0.1");
    await sh(
      n2,
      `sysctl -q net.ipv4.ip_forward=1; nft 'table ip docker { chain nat {
      type nat hook prerouting priority -100; tcp dport 8080 dnat to 172.17.0.2:22; }; }'`,
    );
    const servers = [[n2, 22], [n2, 80], [n2, 5432], [container, 22]]
      .map(([node, port]) => node.spawn([...PEER, "receive", `${port}`]));
    await until("the servers", () => servers.every(({ output }) => output.includes("listening")));
    const reachable = async () => {
      const open = [];
      for (
        const [address, port] of [n2.ipv4, n2.ipv6].flatMap((it) =>
          [22, 80, 5432, 8080].map((port) => [it, port])
        )
      ) {
        await assertReaches(n1, address);
        const { code } = await n1.attempt(
          "timeout",
          "5",
          "bash",
          "-c",
          `: </dev/tcp/${address}/${port}`,
        );
        if (code === 0) open.push(port);
      }
      return open;
    };
    await sh(n2, "nft delete table inet fieldhop_fieldhop0 2>/dev/null || true");
    assert.deepEqual(await reachable(), [22, 80, 22, 80]);
    await assertTransfers(n2, n1, n1.ipv6, 100_000);
    await n1.fieldhop("send", "n2", "hello");
    await until(
      "a receipt",
      async () => (await n1.fieldhop("outbox")).stdout.includes("delivered"),
    );
    const exposure = async () =>
      JSON.parse((await n2.fieldhop("doctor", "--json")).stdout).find(({ check }) =>
        check === "exposure"
      );
    assert.partialDeepStrictEqual(await exposure(), { verdict: "ok" });

    await n2.router.stop();
    await n2.start(...key);
    await sleep(500);
    assert.deepEqual(await reachable(), [22, 80, 5432, 8080, 22, 80, 5432]);
    const { verdict, remedies } = await exposure();
    assert.deepEqual([verdict, remedies.sort()], ["warn", [
      "tcp/22 deno",
      "tcp/5432 deno",
      "tcp/80 deno",
    ]]);
  },
);

labTest(
  "a host with no nftables is told at the start, and --allow refuses to run there",
  1,
  [],
  async (_lab, [n1]) => {
    const hide =
      `mount --bind /dev/null "$(ldconfig -p | awk '/libnftables.so.1/ { print $NF; exit }')"`;
    const up = ["sh", "-c", `${hide} && exec "$@"`, "sh", ...FIELDHOP, "up", "w0", "--open"];
    const refused = await n1.attempt(...up, "--allow", "tcp/22", "--state-dir", n1.stateDir);
    assertRefusal(refused, /rules cannot be set/, /nftables/);
    await n1.launch(up);
    assert.match(n1.router.output, /warning: The firewall rules cannot be set.*with no key/);
    assert.match((await n1.fieldhop("status")).stdout, /Warning +The firewall rules/);
    assertRefusal(
      await n1.fieldhop("up", "w0", "--open", "--allow", "22"),
      /allow cannot be "22"/,
      /tcp\/8080/,
    );
  },
);
