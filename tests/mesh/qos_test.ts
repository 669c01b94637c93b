import assert from "node:assert/strict";
import {
  assertRefusal,
  assertTransfers,
  counters,
  FIELDHOP,
  keyFile,
  labTest,
  traceroute,
  until,
} from "../support/lab.ts";

const shape = (node, rate) =>
  node.run("tc", ..."qdisc replace dev w0 root tbf burst 1600 latency 2s rate".split(" "), rate);

// 1 ─── 2 ─── 5
// └─ 3 ─── 4 ─┘
labTest(
  "a QoS route takes a long fast path beside a short one that is shaped slow",
  5,
  [[1, 2], [2, 5], [1, 3], [3, 4], [4, 5]],
  async (lab, [n1, n2, n3, n4, n5], { step }) => {
    const flags = [...keyFile(lab), "--set", "aodv.qos_check_interval=500ms"];
    const own = {
      1: ["--set", `qos=[{destination="${n5.ipv4}", min_bandwidth="5Mbit"}]`],
      2: ["--link-rate", "w0=1Mbit"],
    };
    await shape(n2, "1mbit");
    await lab.forEach((node) => node.start(...flags, ...own[node.number] ?? []));
    const events = n1.spawn([...FIELDHOP, "events", "--state-dir", n1.stateDir]);
    const routeTo = async (address) =>
      (await n1.control.ask("routes")).find(({ qos }) => qos?.destination === address);
    const untilMetVia = (relay, address) =>
      until(`a route by ${relay.name}`, async () => {
        const { qos, nextHop } = await routeTo(address);
        return qos.state === "met" && nextHop === relay.linkLocal;
      });

    await step(
      "a setting asks for bandwidth, by the configured rate and the driver's",
      async () => {
        assert.equal((await routeTo(n5.ipv4)).qos.state, "unused");
        assert.deepEqual(await traceroute(n1, n5.ipv4), [n3.ipv4, n4.ipv4, n5.ipv4]);
        const { qos, metricType, metric } = await routeTo(n5.ipv4);
        assert.deepEqual([qos.bandwidthKbps, metricType, metric], [10_000_000, "constrained", 3]);
        const before = [await counters(n2), await counters(n4)];
        await assertTransfers(n1, n5, n5.ipv4, 2_000_000);
        const relayed = async (node, index) =>
          (await counters(node)).bytesForwarded - before[index].bytesForwarded;
        assert.ok(await relayed(n2, 0) < 200_000 && await relayed(n4, 1) > 1_000_000);
        assert.equal((await n1.fieldhop("qos", n5.ipv4, "--clear")).code, 0);
        assert.equal(await routeTo(n5.ipv4), undefined);
      },
    );

    await step("a command asks for delay, in IPv6, which is measured", async () => {
      await shape(n2, "24kbit");
      await n1.fieldhop("qos", n5.ipv6, "--max-delay", "60ms");
      await untilMetVia(n3, n5.ipv6);
      await until("the slow path's refusal", async () => (await counters(n2)).droppedQosUnmet > 0);
      assert.match((await n1.fieldhop("qos")).stdout, /:5 +60 ms: met with [\d.]+ ms, 10000 Mbit/);
      assert.equal((await traceroute(n1, n5.ipv6)).length, 3);
    });

    await step("when that path is slow too, the source is told, and tries again", async () => {
      await shape(n4, "24kbit");
      await until("no path", async () => (await routeTo(n5.ipv6)).qos.reason === "no_path");
      assert.match(events.output, /qos_lost .*QOS_LOST, the path has/);
      assert.match(
        (await n1.fieldhop("routes")).stdout,
        /invalid.*\n +QoS 60 ms: QOS_LOST, no path/,
      );
      await n2.run("tc", "qdisc", "del", "dev", "w0", "root");
      await untilMetVia(n2, n5.ipv6);
    });

    await step("what cannot be met fails, and what is absurd is refused and counted", async () => {
      const unmet = await n1.fieldhop("qos", n2.ipv4, "--min-bandwidth", "2Mbit", "--json");
      assert.deepEqual([unmet.code, JSON.parse(unmet.stdout)[0].reason], [1, "no_path"]);
      assertRefusal(await n1.fieldhop("qos", n5.ipv4, "--max-delay", "1h"), /absurd/, /1ms to 10s/);
      assert.equal((await counters(n1)).droppedQosBounds, 1);
      assertRefusal(await n1.fieldhop("qos", n5.ipv4, "--min-bandwidth", "5"), /"5"/, /unit/);
      assertRefusal(await n1.fieldhop("qos", n1.ipv4, "--max-delay", "5ms"), /own/, /another/);
      assertRefusal(await n1.fieldhop("qos", n5.ipv4), /No bound/, /--max-delay/);
      assertRefusal(await n1.fieldhop("qos", n4.ipv4, "--clear"), /asked for/, /lists/);
    });
  },
);
