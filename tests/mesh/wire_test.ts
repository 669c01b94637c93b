import assert from "node:assert/strict";
import { join } from "node:path";
import { emitRerrs } from "../../src/aodv/emit.ts";
import { run } from "../../src/host/process.ts";
import {
  assertReaches,
  capture,
  chain,
  counters,
  FIELDHOP,
  hexPacket,
  labTest,
  PEER,
  routeTo,
  until,
} from "../support/lab.ts";
import { rerr, rreq } from "../support/messages.ts";
import { host } from "../support/virtual_mesh.ts";

const fields = async (file, ...names) => {
  const output = await run([
    "tshark",
    "-r",
    file,
    "-Tfields",
    ...names.flatMap((it) => ["-e", it]),
  ]);
  return output.replace(/\n$/, "").split("\n").map((line) => line.split("\t"));
};

labTest(
  "tshark and `decode` read every kind of message",
  3,
  chain(3),
  async (lab, [n1, n2, n3]) => {
    for (const node of [n1, n2]) {
      await node.run("ip", "address", "add", `192.0.2.${node.number}/24`, "dev", "w0");
      await node.run("ip", "link", "set", "w0", "mtu", "1400");
    }
    const stopCapture = await capture(lab, n2, "udp port 269");
    await lab.start();
    await assertReaches(n1, n3.ipv4);
    await assertReaches(n1, n3.ipv6);
    await n1.fieldhop("peers");
    const stale = [9, 1].map((seqNum) => hexPacket(rreq(50, 60, { seqNum })));
    await n3.router.stop();
    const many = Array.from({ length: 300 }, (_, n) => (
      { prefix: host(n + 100), metricType: 1, issuer: 7, seqNum: n + 1 }
    ));
    await n3.run(
      ...PEER,
      "inject",
      "ff02::6d",
      "269",
      hexPacket(...emitRerrs(many, host(9).address, 1200)),
    );
    await n3.run(...PEER, "inject", "ff02::6d", "269", stale[0], hexPacket(rerr(50)), stale[1]);
    await assertReaches(n1, n2.ipv4);
    const file = await stopCapture();

    const rows = await fields(
      file,
      "packetbb.msg.type",
      "_ws.expert",
      "_ws.malformed",
      "ip.ttl",
      "ipv6.hlim",
    );
    const types = rows.map(([types]) => types.split(",").map(Number));
    assert.deepEqual(new Set(types.flat()), new Set([10, 11, 12, 13, 224, 225]));
    // tshark has a note, below a warning, on any TTL but 1 to a link-local group.
    const complaints = rows.map(([, expert, malformed]) => malformed + expert)
      .filter((text) =>
        text && !/^Expert Info \(Note\/Sequence\): "Time To Live" != 1 [^,]*$/.test(text)
      );
    assert.deepEqual(complaints, []);
    assert.deepEqual(new Set(rows.map((row) => row.slice(3).join())), new Set(["255,", ",255"]));

    const pcapng = join(lab.folder, "capture.pcapng");
    await run(["tshark", "-r", file, "-w", pcapng]);
    for (const path of [file, pcapng]) {
      const lines = (await run([...FIELDHOP, "decode", "--json", path])).trim().split("\n");
      assert.deepEqual(
        lines.map((line) => JSON.parse(line).messages.map(({ type }) => type)),
        types,
      );
    }
  },
);

labTest(
  "control that may have crossed a router is ignored",
  2,
  chain(2),
  async (_lab, [n1, n2]) => {
    for (const node of [n1, n2]) {
      await node.run("ip", "address", "add", `192.0.2.${node.number}/24`, "dev", "w0");
      await node.run("ip", "address", "add", `2001:db8::${node.number}/64`, "dev", "w0", "nodad");
    }
    await n1.start();
    for (const to of ["192.0.2.1", "2001:db8::1"]) {
      await n2.run(...PEER, "inject-routed", to, "269", hexPacket(rreq(50, 60)));
    }
    await until("both drops", async () => (await counters(n1)).droppedOffLink === 2);
    assert.deepEqual(await n1.control.ask("routes"), []);
    await n2.run(...PEER, "inject", "224.0.0.109", "269", hexPacket(rreq(50, 60)));
    assert.equal((await until("a route", () => routeTo(n1, "10.109.0.50"))).state, "unconfirmed");
  },
);

labTest(
  "junk and a flood of RREQs leave a router working",
  3,
  [[1, 2], [1, 3]],
  async (_lab, [n1, n2, n3]) => {
    await n1.start("--set", "aodv.max_routes=5000");
    await n2.start();
    for (
      const [port, start] of [["269", ""], ["269", "000a43"], ["26269", ""], ["26269", "0100"]]
    ) {
      await n3.run(...PEER, "junk", n1.linkLocal, port, "2000", start);
    }
    await n3.run(...PEER, "flood", "ff02::6d", "30000");
    const { tables, counters } = await n1.control.ask("status");
    assert.ok(counters.droppedMalformedControl > 1000 && counters.droppedMalformedFrame > 1000);
    assert.ok(counters.messagesReceived > 10_000);
    assert.ok(tables.routes <= 5000 && tables.multicastMessages <= 4096, JSON.stringify(tables));
    await assertReaches(n2, n1.ipv4);
    assert.ok(n1.router.output.split("\n").length < 20, n1.router.output);
  },
);
