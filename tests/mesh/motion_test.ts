import assert from "node:assert/strict";
import { assertReaches, chain, DIAMOND, labTest, ping, sleep } from "../support/lab.ts";

const DETOUR = [[1, 2], [1, 3], [3, 4], [4, 2]];

labTest(
  "traffic leaves a link that loses most unicast, and uses it when it must",
  4,
  DETOUR,
  async (lab, [n1, n2, n3]) => {
    await lab.start();
    await assertReaches(n1, n2.ipv4);
    await lab.air.link(n1, n2, { unicastLoss: 0.65 });
    const replies = await ping(n1, n2.ipv4, "-c280", "-i0.1", "-W2");
    const late = replies.filter(({ sequence }) => sequence > 150);
    assert.ok(late.length >= 120, `${late.length} of the last 130`);

    await lab.air.isolate(n3);
    // One in eight survives both crossings.
    await assertReaches(n1, n2.ipv4, "-i0.05", "-w60", "-c10");
  },
);

labTest(
  "a long flow takes a shortcut that appears, and loses no packet",
  5,
  chain(5),
  async (lab, [n1, , , , n5]) => {
    await lab.start();
    const pinging = ping(n1, n5.ipv4, "-c140", "-i0.1");
    await sleep(2000);
    await lab.air.link(n1, n5);
    const replies = await pinging;
    assert.deepEqual([replies.length, replies[0].ttl, replies.at(-1).ttl], [140, 61, 64]);
  },
);

labTest(
  "packets that meet a break are held through the repair",
  4,
  DIAMOND,
  async (lab, [n1, , , n4]) => {
    await lab.start();
    await assertReaches(n1, n4.ipv4);
    const relay = await lab.nextHop(n1, n4);
    const pinging = n1.run("ping", "-c30", "-i0.1", "-W5", n4.ipv4);
    await sleep(1000);
    await lab.air.cut(relay, n4);
    // The cut may fall between a request and its reply, which is then sent again too.
    assert.match(await pinging, /30 packets transmitted, 30 received, 0% packet loss/);
  },
);
