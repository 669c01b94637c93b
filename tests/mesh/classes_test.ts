// What Wi-Fi would choose its queue by: the DS field of the datagrams on each link.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { start } from "../release/routers.ts";
import { groupAt, member } from "../support/groups.ts";
import { releaseLabTest } from "../support/release.ts";
import {
  assertReaches,
  assertTransfers,
  chain,
  keyFile,
  labTest,
  script,
  until,
} from "../support/lab.ts";

const [CS1, CS4, CS6] = [0x20, 0x80, 0xc0];
const LONG_FRAMES = "udp dport 26269 meta length > 500";
/** An open mesh's frames show their kind. */
const longFrames = (kind) => `${LONG_FRAMES} @th,72,8 ${kind}`;
const GROUP = "239.1.2.3";
const QUICK = ["--set", "aodv.group_hello_interval=1s", "--set", "aodv.rreq_wait_time=150ms"];

let tables = 0;

/** Counts what a node sends. The result gives the octets so far, by DS field. */
async function watch(node, match) {
  const table = `inet watch${++tables}`;
  const rules = [0, CS1, CS4, CS6].flatMap((field) =>
    ["ip", "ip6"].map((ip) =>
      `${ip} dscp ${field >> 2} ${ip} ecn 0 counter accept comment "${field}"`
    )
  );
  await node.run(
    "nft",
    `table ${table} {
    chain fields { ${rules.join("; ")}; counter comment "other"; }
    chain out { type filter hook output priority 0; ${match} jump fields; }
  }`,
  );
  return async () => {
    const octets = {};
    const listing = await node.run("nft", `list table ${table}`);
    for (const [, count, field] of listing.matchAll(/bytes ([1-9]\d*).*"(\w+)"/g)) {
      octets[field] = (octets[field] ?? 0) + Number(count);
    }
    return octets;
  };
}

/** Asserts that each node sends something that matches during an action, and all with this field. */
async function assertMarks(field, nodes, match, action) {
  const watches = await Promise.all(nodes.map((it) => watch(it, match)));
  await action();
  for (const [index, sent] of watches.entries()) {
    const fields = await until("a datagram", async () => Object.keys(await sent()).join());
    assert.equal(fields, `${field}`, nodes[index].name);
  }
}

for (const family of ["IPv6", "IPv4"]) {
  labTest(
    `a packet's class crosses every hop, on ${family} links`,
    3,
    chain(3),
    async (lab, nodes) => {
      const [n1, n2, n3] = nodes;
      await lab.forEach(async (node) => {
        if (family === "IPv4") await node.run("sysctl", "-q", "net.ipv6.conf.w0.disable_ipv6=1");
        if (node === n3) await node.run("ip", "link", "set", "w0", "mtu", "1280");
        await node.start("--no-chat", ...QUICK, ...node === n2 ? ["--plain"] : []);
      });
      const pings = (...flags) =>
        Promise.all([n3.ipv4, n3.ipv6].map((it) => assertReaches(n1, it, ...flags)));
      await assertMarks(CS6, nodes, "udp dport 269", pings);
      // EF with ECN, AF41, LE and AF21. They cross the last link in pieces, of which the last is short.
      for (const [tos, field] of [[0xba, CS6], [0x88, CS4], [0x04, CS1], [0x48, 0]]) {
        const match = "udp dport 26269 @th,72,8 0";
        await assertMarks(field, nodes, match, () => pings("-s1230", `-Q${tos}`));
      }

      const pingAll = (to) => () =>
        n1.attempt("ping", "-c1", "-W0.1", "-t9", "-s600", "-Q0xb8", "-Ifieldhop0", to);
      await assertMarks(CS6, [n1], longFrames(6), pingAll("224.0.0.109"));
      await Promise.all([n1, n3].map((it) => member(it, GROUP)));
      await until(
        "one tree",
        async () =>
          (await Promise.all([n1, n3].map((it) => groupAt(it, GROUP)))).map((it) => it?.state)
            .sort()
            .join() === "attached,leading",
      );
      await assertMarks(CS6, [n1, n2], longFrames(2), pingAll(GROUP));

      const hook = "type filter hook output priority 0";
      await n1.run(
        "nft",
        `table ip app { chain out { ${hook}; ip protocol tcp ip dscp set af41; }; }`,
      );
      await assertMarks(
        CS4,
        [n1, n2],
        longFrames(0),
        () => assertTransfers(n1, n3, n3.ipv4, 500_000),
      );
    },
  );
}

labTest(
  "datagrams of one size and different classes do not share a segmented batch",
  1,
  [],
  async (_, [n1]) => {
    for (const address of ["127.0.0.1", "::1"]) {
      const fields = [0, 0, CS6, CS6, CS6, 0, CS1, CS1];
      const sent = await watch(n1, "udp dport 5000");
      await n1.run(...script("tests/support/mixed_batch.ts"), address, ...fields.map(String));
      const thousands = Object.entries(await sent()).map((
        [field, it],
      ) => [field, Math.floor(it / 1000)]);
      assert.deepEqual(Object.fromEntries(thousands), { 0: 3, [CS1]: 2, [CS6]: 3 });
    }
  },
);

labTest(
  "chat's files go in the background, and its texts do not",
  3,
  chain(3),
  async (lab, [n1, n2, n3]) => {
    await lab.start(...keyFile(lab));
    const deliver = async (...what) => {
      const [{ id }] = JSON.parse((await n1.fieldhop("send", "n3", ...what, "--json")).stdout);
      await until(
        "delivery",
        async () => (await n1.control.ask("chat.message", { id })).state === "delivered",
      );
    };
    await assertMarks(
      0,
      [n1, n2],
      "udp dport 26269 meta length > 1000",
      () => deliver("long text ".repeat(300)),
    );
    const file = join(lab.folder, "photo");
    Deno.writeFileSync(file, randomBytes(200_000));
    const watches = await Promise.all([n1, n2, n3].map((it) => watch(it, "udp dport 26269")));
    await deliver("--file", file);
    const low = await Promise.all(watches.map(async (it) => (await it())[CS1] ?? 0));
    assert.ok(low[0] > 200_000 && low[1] > 200_000 && low[2] === 0, `${low}`);
  },
);

releaseLabTest(
  "a released router, which has one count for all frames, gets none that could overtake",
  3,
  chain(3),
  async (release, lab, [n1, n2, n3]) => {
    await lab.forEach((node) =>
      node === n3 ? start(node, release, "--open", "--no-chat") : node.start("--no-chat")
    );
    const call = () => assertReaches(n1, n3.ipv4, "-s600", "-Q0xb8");
    const to = (node) => `${longFrames(0)} ip6 daddr ${node.linkLocal}`;
    await assertMarks(0, [n2], to(n3), call);
    await assertMarks(CS6, [n2], to(n1), call);
  },
);
