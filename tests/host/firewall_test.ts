// `doctor` is right about a firewall if its verdict is what real packets meet, before its rules and after.
import assert from "node:assert/strict";
import {
  assertReaches,
  chain,
  findings,
  labTest,
  outsideOf,
  ping,
  until,
  warningsOf,
} from "../support/lab.ts";

const DISCOVERY = "meta l4proto ipv6-icmp accept";
const table = (hook, policy, rules, more = "") =>
  `nft 'table inet wall { ${more} chain ${hook} { type filter hook ${hook} priority 0; policy ${policy}; ${rules}; }; }'`;
const BOTH = (words) => `iptables ${words}; ip6tables ${words}`;

const CLOSED = {
  "the ports appear, but for TCP": table(
    "input",
    "drop",
    `${DISCOVERY}; tcp dport { 269, 26900 } accept; iifname fieldhop0 accept`,
  ),
  "a drop comes before the accept": table(
    "input",
    "accept",
    `${DISCOVERY}; meta l4proto udp drop; udp dport 269 accept`,
  ),
  "a chain that is jumped to rejects": table(
    "input",
    "accept",
    "jump inner",
    "chain inner { udp dport 269 reject; };",
  ),
  "neighbour discovery is dropped": table(
    "input",
    "drop",
    "meta l4proto udp accept; iifname fieldhop0 accept",
  ),
  "nothing may go out": table("output", "drop", "oifname lo accept"),
  "iptables drops by policy": BOTH("-P INPUT DROP"),
  "legacy iptables does": "ip6tables-legacy -P INPUT DROP",
  "two firewalls do": `${BOTH("-P INPUT DROP")}; ${table("input", "drop", DISCOVERY)}`,
};
const OPEN = {
  "the ports are in a range": table(
    "input",
    "drop",
    `${DISCOVERY}; udp dport 100-60000 accept; iifname "field*" accept`,
  ),
  "only another device is shut": table("input", "accept", "iifname eth7 drop"),
};
const CLEAR =
  "nft flush ruleset; ip6tables-legacy -P INPUT ACCEPT; ip6tables-legacy -F; ip neighbour flush all";

const verdict = async (node, ...flags) => (await findings(node, "firewall", ...flags)).at(-1);

labTest("`doctor` judges a firewall as packets meet it", 2, chain(2), async (_lab, [n1, n2], t) => {
  for (const [name, wall] of Object.entries({ ...CLOSED, ...OPEN })) {
    await t.step(name, async () => {
      await Promise.all([
        n1.run("sh", "-c", `${CLEAR} 2>/dev/null; ${wall}`),
        n2.run("ip", "neighbour", "flush", "all"),
      ]);
      const before = await verdict(n1, "w0");
      assert.equal(before.verdict, name in OPEN ? "ok" : "fail", before.text);
      for (const rule of before.remedies) await n1.run(...rule.split(" "));
      assert.equal((await verdict(n1, "w0")).verdict, "ok");
      await Promise.all([n1, n2].map((node) => node.start()));
      await assertReaches(n2, n1.ipv4);
      await Promise.all([n1, n2].map(({ router }) => router.stop()));
    });
  }
  await t.step("it names no device that the host lacks", async () => {
    await n1.run("sh", "-c", `${CLEAR}; ${CLOSED["iptables drops by policy"]}`);
    assert.doesNotMatch(JSON.stringify(await verdict(n1)), /wlan/);
  });
});

labTest(
  "a router warns of a firewall that comes later, which --fix opens",
  2,
  chain(2),
  async (lab, [n1, n2]) => {
    await outsideOf(lab, n2);
    await Promise.all([n1.start("--use-gateway"), n2.start("--gateway", "up2")]);
    await assertReaches(n1, "192.0.2.1");
    // As Docker does.
    await n2.run("sh", "-c", BOTH("-P FORWARD DROP"));
    assert.deepEqual(await ping(n1, "192.0.2.1", "-W1"), []);
    await until("a warning", () => /warning: .*firewall \(iptables\) drops/.test(n2.router.output));
    assert.match((await n2.fieldhop("peers")).stderr, /firewall/);
    assert.equal((await verdict(n2, "--fix")).verdict, "ok");
    for (const address of ["192.0.2.1", "2001:db8::1"]) await assertReaches(n1, address);
    await until("its end", async () => !(await warningsOf(n2)).includes("firewall"));
  },
);
