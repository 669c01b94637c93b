import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { parseAddress } from "../../src/ip/address.ts";
import { buildPacket } from "../../src/ip/packet.ts";
import { BUILTIN } from "../../src/security/builtin.ts";
import { meshAddress, meshAddress6 } from "../../src/sim/node.ts";
import { chain, DIAMOND, udp, VirtualMesh } from "../support/virtual_mesh.ts";

const CYCLES = [...DIAMOND, [2, 3], [4, 5]];
const to = (text) => parseAddress(text);

Deno.test("broadcast and link-scope multicast reach every other node once, with their TTL", () => {
  const mesh = new VirtualMesh(5, CYCLES);
  ["255.255.255.255", "10.109.255.255", "224.0.0.251", "ff02::fb"].map(to).forEach(
    (group, mark) => {
      mesh.node(1).send(
        mesh.now,
        udp(group.length === 4 ? 1 : meshAddress6(1), group, { mark, hopLimit: 1 }),
      );
      mesh.run(200);
    },
  );
  assert.deepEqual([1, 2, 3, 4, 5].map((number) => mesh.marks(number).join("")), [
    "",
    "0123",
    "0123",
    "0123",
    "0123",
  ]);
  assert.deepEqual([mesh.datagrams.length, mesh.sent("rreq")], [20, []]);
});

Deno.test("a full-sized broadcast crosses a private mesh in pieces, and unreadably", () => {
  const keys = { secrets: [new Uint8Array(32)], algorithm: "hmac-sha256", crypto: BUILTIN };
  const mesh = new VirtualMesh(3, chain(3), { keys }).run(10);
  const packet = udp(1, to("224.0.0.251"), { size: 1392 });
  packet.bytes.fill(0x41, 28);
  mesh.node(1).send(mesh.now, packet);
  assert.deepEqual(mesh.run(300).delivered.map((it) => it.packet.bytes), [
    packet.bytes,
    packet.bytes,
  ]);
  assert.ok(
    mesh.datagrams.every(({ bytes }) =>
      bytes.length <= 1232 && !Buffer.from(bytes).includes("AAAAAAAA")
    ),
  );
});

Deno.test("broadcasts are rate-limited", () => {
  const mesh = new VirtualMesh(2, chain(2));
  for (let count = 0; count < 100; count++) mesh.send(1, to("255.255.255.255"));
  assert.deepEqual([mesh.run(1000).marks(2).length, mesh.counters(1).droppedBroadcastLimit], [
    40,
    60,
  ]);
});

Deno.test("IGMP, MLD and router solicitations are not flooded", () => {
  const mesh = new VirtualMesh(2, chain(2));
  const chatter = [["224.0.0.22", 2, [0x22]], ["ff02::16", 0, [58, 0, 5, 2, 0, 0, 1, 0, 143]], [
    "ff02::2",
    58,
    [133],
  ]];
  for (const [group, protocol, payload] of chatter) {
    const source = to(group).length === 4 ? meshAddress(1) : meshAddress6(1);
    mesh.node(1).send(
      0,
      buildPacket({ source, destination: to(group), protocol }, Uint8Array.from(payload)),
    );
  }
  assert.deepEqual(mesh.run(1000).datagrams, []);
});
