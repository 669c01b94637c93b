import assert from "node:assert/strict";
import { assertRefusal, chain, keyFile, labTest, routeTo, until } from "../support/lab.ts";

/** Runs an iperf3 server on port 8080, or another program, until the result is stopped. */
async function listen(node, flags, command = ["iperf3", "-s", "-p8080"]) {
  const sockets = () => node.run("ss", "-Hlntu");
  const before = await sockets();
  const program = node.spawn([...command, ...flags]);
  await until("the listener", async () => await sockets() !== before);
  return program;
}

labTest(
  "services are found in a private mesh, while something listens",
  5,
  chain(5),
  async (lab, [n1, , n3, , n5], { step }) => {
    const offers = ["--service", "tcp/8080", "--service", "udp/5353"];
    await lab.start(...keyFile(lab), ...offers, "--set", "aodv.rreq_wait_time=150ms");
    const locate = async (service, family) =>
      (await n1.control.ask("locate", { service, family })).map(({ address }) => address);
    let near;

    await step(
      "an offer counts for nothing until a program listens at the mesh's address",
      async () => {
        const local = await listen(n3, ["-B127.0.0.1"]);
        const { code, stdout } = await n1.fieldhop("locate", "tcp/8080", "--json");
        assert.deepEqual([code, stdout, await n3.control.ask("services")], [1, "[]\n", []]);
        await local.stop();
      },
    );

    await step("the nearest provider is found, listed, and routed to", async () => {
      await listen(n5, []);
      near = await listen(n3, ["-4"]);
      const found = JSON.parse((await n1.fieldhop("locate", "tcp/8080", "--json")).stdout);
      assert.deepEqual(found.map(({ address, hops }) => [address, hops]), [[n3.ipv4, 2]]);
      assert.equal((await routeTo(n1, n3.ipv4)).state, "idle");
      assert.match((await n1.fieldhop("services")).stdout, /tcp\/8080 +10.109.0.3 +2 +in 5 min/);
      assert.deepEqual(await n3.control.ask("services"), [
        {
          service: "tcp/8080",
          address: n3.ipv4,
          hops: 0,
          isOwn: true,
          name: "n3",
          url: `http://${n3.ipv4}:8080/`,
        },
      ]);
    });

    await step("a provider answers only in the families that it listens in", async () => {
      assert.deepEqual(await locate("tcp/8080", "ipv6"), [n5.ipv6]);
      await near.stop();
      near = await listen(n3, ["-6"]);
      assert.deepEqual(await locate("tcp/8080"), [n3.ipv6]);
    });

    await step("another is found when that one goes, and UDP is found too", async () => {
      await near.stop();
      assert.deepEqual(await locate("tcp/8080"), [n5.ipv4]);
      await listen(n5, ["-B", n5.ipv4], ["iperf", "-su", "-p5353"]);
      assert.deepEqual(await locate("udp/5353"), [n5.ipv4]);
    });

    await step("what is not a service is refused", async () => {
      assertRefusal(await n1.fieldhop("locate", "http"), /cannot be "http"/, /tcp\/8080/);
      const up = await n1.fieldhop("up", "w0", "--open", "--service", "tcp/0");
      assertRefusal(up, /services cannot be "tcp\/0"/, /from 1 to 65535/);
    });
  },
);
