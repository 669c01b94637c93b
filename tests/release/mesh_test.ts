// Heavy: runs seven routers and their applications.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { assertReaches, assertTransfers, chain } from "../support/lab.ts";
import { PRESENT, releaseLabTest } from "../support/release.ts";
import { application } from "./applications.ts";
import { ask, send } from "./control.ts";
import {
  assertArrives,
  eventually,
  QUICK,
  releasedKey,
  start,
  untilState,
  withResolver,
} from "./routers.ts";

// Read three at a time and both ways, this chain has a released (R) and a present (P) router as
// source, relay and destination in every combination but RRR, which has no present code to test.
const LAYOUT = [..."RRPRPPP"];
const GROUPS = ["239.1.2.3", "ff05::1:2:3"];
const BROADCAST = "10.109.255.255";
/** On a busy machine, a route may be Idle again by the time that it breaks. */
const REPORT_IDLE = ["--set", "aodv.enable_idle_in_rerr=true"];

const portOf = (node) => 8000 + node.number;
const twoHopsApart = (nodes) => nodes.slice(2).map((to, index) => [nodes[index], to]);
const each = (items, action) => Promise.all(items.map(action));

async function shareMesh(release, lab, security, context) {
  // Each step builds on the last, so after a failure the rest would only wait in vain.
  const step = async (name, body) => assert.ok(await context.step(name, body), name);
  const { nodes } = lab;
  const ends = [nodes[0], nodes.at(-1)];
  const ways = [twoHopsApart(nodes), twoHopsApart(nodes.toReversed())];
  const positions = ways.flat();
  await lab.forEach((node) => {
    const build = LAYOUT[node.number - 1] === "R" ? release : PRESENT;
    const service = ["--service", `tcp/${portOf(node)}`];
    return start(node, build, ...security, ...QUICK, ...REPORT_IDLE, ...service);
  });

  await step("ping crosses every position, in both families", async () => {
    // A discovery also makes the route back, so each direction goes first in one family.
    for (const [from, to] of ways[0]) await assertReaches(from, to.ipv4, "-w30");
    for (const [from, to] of ways[1]) await assertReaches(from, to.ipv6, "-w30");
    for (const [from, to] of ways[0]) await assertReaches(from, to.ipv6, "-w30");
    for (const [from, to] of ways[1]) await assertReaches(from, to.ipv4, "-w30");
  });

  await step("a link has forward secrecy where both ends know of link keys", async () => {
    const secrecyAt = async (node) =>
      (await ask(node, "neighbors")).sort((a, b) => a.address.localeCompare(b.address))
        .map(({ forwardSecrecy }) => forwardSecrecy);
    const [isOpen, hasLinkKeys] = [security[0] === "--open", release.isSince("0.2.0")];
    assert.deepEqual(
      await secrecyAt(nodes[4]),
      isOpen ? [undefined, undefined] : [hasLinkKeys, true],
    );
    if (hasLinkKeys && !isOpen) assert.deepEqual(await secrecyAt(nodes[3]), [true, true]);
  });

  await step("TCP crosses the whole chain, both ways", async () => {
    const [first, last] = ends;
    await assertTransfers(first, last, last.ipv4, 500_000);
    await assertTransfers(last, first, first.ipv6, 500_000);
  });

  // A group's first member takes a while to lead, which the next steps need not wait for.
  const leaders = await each(ends, (node, index) => application(node, 0, GROUPS[index]));

  await step("names resolve, and everyone lists and maps everyone else", async () => {
    const resolving = each(
      positions,
      ([from, to]) =>
        eventually(`${from.name} to resolve ${to.name}`, async () => {
          const lookUp = withResolver(from, "getent", "ahosts", `${to.name}.mesh`);
          const { stdout } = await from.attempt(...lookUp);
          return stdout.includes(to.ipv4) && stdout.includes(to.ipv6);
        }),
    );
    const statuses = await each(nodes, (node) => ask(node, "status"));
    const listing = each(nodes, async (node) => {
      const peers = await eventually(`the peers of ${node.name}`, async () => {
        const peers = await ask(node, "peers");
        return peers.length === nodes.length - 1 && peers;
      });
      for (const { name, ipv4, ipv6, number } of nodes.filter((other) => other !== node)) {
        assert.partialDeepStrictEqual(peers.find((peer) => peer.name === name), {
          addresses: [ipv4, ipv6],
          hops: Math.abs(number - node.number),
          fingerprint: statuses[number - 1].fingerprint,
        });
      }
    });
    const mapping = each(ends, (node) =>
      eventually(
        `the map of ${node.name}`,
        async () => (await ask(node, "topology")).links.length === 2 * (nodes.length - 1),
      ));
    await Promise.all([resolving, listing, mapping]);
  });

  await step(
    "direct messages and their receipts cross every position",
    () =>
      each(positions, async ([from, to]) => {
        const bytes = randomBytes(70_000);
        const sent = await send(from, to.name, `From ${from.name} to ${to.name}`, bytes);
        await assertArrives(to, sent, bytes);
        await untilState(from, sent, "delivered");
      }),
  );

  // These spread during the next steps, which spares waiting for them.
  const room = await each(nodes, async (from) => {
    const bytes = ends.includes(from) ? randomBytes(70_000) : undefined;
    return { from, bytes, sent: await send(from, "room", `From ${from.name} to all`, bytes) };
  });

  await step("a group that either kind leads crosses relays that are not members", async () => {
    await each(ends, async (leader, index) => {
      const [group, far] = [GROUPS[index], ends[1 - index]];
      await eventually(
        `${leader.name} to lead`,
        async () => (await ask(leader, "groups")).some(({ state }) => state === "leading"),
      );
      const member = await application(far, 0, group);
      await Promise.all([member.untilHears(leader, group), leaders[index].untilHears(far, group)]);
    });
  });

  const everyone = await each(
    nodes,
    (node) => application(node, portOf(node), ...GROUPS, BROADCAST),
  );

  await step("everyone hears everyone, in groups of both families and by broadcast", async () => {
    for (const address of [...GROUPS, BROADCAST]) {
      for (const listener of everyone) {
        for (const from of nodes) await listener.untilHears(from, address);
      }
    }
  });

  await step("a service is located in every position", () =>
    each(positions, async ([from, to]) => {
      const provider = await eventually(
        `${from.name} to locate ${to.name}`,
        async () => (await ask(from, "locate", { service: `tcp/${portOf(to)}` }))[0],
      );
      assert.ok([to.ipv4, to.ipv6].includes(provider.address));
      assert.equal(provider.hops, 2);
    }));

  await step("a list of services crosses a release, whose own are in it once located", async () => {
    // The third has a release on either side.
    const expected = [`tcp/${portOf(nodes[0])} undefined`];
    for (const node of nodes.filter(({ number }) => LAYOUT[number - 1] === "P")) {
      expected.push(`tcp/${portOf(node)} ${node.name}`);
    }
    await eventually("the list", async () => {
      // On a busy machine, a search can end unanswered, or the last step's was answered in IPv6.
      await ask(nodes[2], "locate", { service: `tcp/${portOf(nodes[0])}`, family: "ipv4" });
      const found = (await nodes[2].control.ask("services.survey", undefined, 60_000))
        .filter(({ address }) => !address.includes(":"));
      return `${found.map(({ service, name }) => `${service} ${name}`).sort()}` === `${expected}`;
    });
  });

  await step("a QoS route is found in every position", () =>
    each(positions, async ([from, to]) => {
      const bounds = { destination: to.ipv4, max_delay: "5s", min_bandwidth: "1Mbit" };
      await eventually(
        `a QoS route from ${from.name} to ${to.name}`,
        async () => (await ask(from, "qos_set", bounds))[0].state === "met",
      );
      await assertReaches(from, to.ipv4, "-w30");
    }));

  await step(
    "what anyone writes to the room reaches everyone",
    () =>
      each(room, async ({ from, sent, bytes }) => {
        for (const node of nodes) if (node !== from) await assertArrives(node, sent, bytes);
      }),
  );

  if (release.isSince("0.2.0")) {
    await step(
      "urgent messages, replies and receipts for the room cross both ways",
      () =>
        each([[nodes[3], nodes[5]], [nodes[5], nodes[3]]], async ([from, to]) => {
          const sent = await ask(from, "chat.send", { to: "room", text: "Help", isUrgent: true });
          assert.ok((await untilState(to, sent, "delivered")).isUrgent);
          await ask(to, "chat.acknowledge", { id: sent.id });
          const reply = await ask(to, "chat.send", {
            to: from.name,
            text: "Here",
            replyTo: sent.id,
          });
          assert.equal((await untilState(from, reply, "delivered")).replyTo.id, sent.id);
          await eventually(`${to.name} to acknowledge, and to be listed`, async () => {
            const { acknowledgedBy, receipts } = await ask(from, "chat.message", { id: sent.id });
            return [acknowledgedBy, receipts.has].every((all) =>
              all.some(({ name }) => name === to.name)
            );
          });
        }),
    );
  }

  await step("when a router of either kind leaves, its RERR crosses the others", async () => {
    const watchers = [[nodes.at(-2), ends[0]], [nodes[1], ends[1]]];
    await each(watchers, ([from, to]) => assertReaches(from, to.ipv4, "-w30"));
    await each(ends, (node) => node.router.stop());
    await each(
      watchers,
      ([from, to]) =>
        eventually(`${from.name} to give up its route to ${to.name}`, async () => {
          const routes = await ask(from, "routes");
          return routes.every((it) => it.destination !== `${to.ipv4}/32` || it.state === "invalid");
        }),
    );
  });
}

for (const kind of ["an open", "a keyed"]) {
  releaseLabTest(
    `released and present routers share ${kind} mesh`,
    LAYOUT.length,
    chain(LAYOUT.length),
    async (release, lab, _nodes, context) => {
      const security = kind === "an open" ? ["--open"] : await releasedKey(release, lab);
      await shareMesh(release, lab, security, context);
    },
  );
}
