import assert from "node:assert/strict";
import { MESSAGE_TLV } from "../../src/aodv/numbers.ts";
import { parseAddress } from "../../src/ip/address.ts";
import { parsePrefix } from "../../src/ip/prefix.ts";
import { decodePacket } from "../../src/rfc5444/decode.ts";
import { encodePacket } from "../../src/rfc5444/encode.ts";
import { ack, rreq } from "../support/messages.ts";
import { chain, DIAMOND, VirtualMesh } from "../support/virtual_mesh.ts";

const gateway = { isGateway: true };
const outside = (index) => Uint8Array.of(198, 51, 100, index);

/** Node 1 has a valid route to the prefix through 9, which does not exist. */
function toldOf(prefix) {
  const mesh = new VirtualMesh(3, chain(3)).inject(9, 1, rreq(parsePrefix(prefix), 1));
  mesh.inject(9, 1, ack());
  assert.equal(mesh.route(1, parsePrefix(prefix)).state, "idle");
  return mesh;
}

Deno.test("§6.4: a route that covers the mesh's prefix takes none of its packets", () => {
  for (const prefix of ["10.0.0.0/7", "10.0.0.0/8", "10.109.0.0/16"]) {
    const mesh = toldOf(prefix).send(1, 2, { mark: 2 }).send(1, 3, { mark: 3 }).run(100);
    assert.deepEqual([mesh.marks(2), mesh.marks(3)], [[2], [3]], prefix);
  }
});

Deno.test("a host is found under a route to a part of the mesh's prefix", () => {
  for (const prefix of ["10.109.0.0/17", "10.109.0.0/24", "10.109.0.2/31"]) {
    const mesh = toldOf(prefix).send(1, 3).run(60).send(1, 3, { mark: 3 }).run(10);
    assert.equal(mesh.marks(3).at(-1), 3, prefix);
  }
});

Deno.test("§9: one answer from a gateway serves every address of the Internet", () => {
  const mesh = new VirtualMesh(4, chain(4), { each: { 4: gateway } }).send(1, outside(1)).run(200);
  for (let index = 2; index <= 200; index++) mesh.send(1, outside(index));
  assert.deepEqual([mesh.run(10).marks(4).length, mesh.sent("rreq", 1).length], [200, 1]);

  const cold = new VirtualMesh(4, chain(4), { each: { 4: gateway } });
  for (let index = 1; index <= 200; index++) cold.send(1, outside(index));
  assert.equal(cold.run(300).marks(4).length, 200);
  assert.ok(cold.sent("rreq", 1).length < 40);
});

Deno.test("a default route hides no host and no LAN", () => {
  const clients = ["192.168.7.0/24", "192.0.2.0/24"].map((it) => ({
    prefix: parsePrefix(it),
    cost: 0,
  }));
  const each = { 1: gateway, 4: { clients } };
  const mesh = new VirtualMesh(4, chain(4), { each }).send(2, outside(1)).run(200);
  mesh.send(2, 4, { mark: 1 }).run(200).send(2, parseAddress("192.168.7.1")).run(200);
  assert.equal(mesh.send(2, parseAddress("192.168.7.1"), { mark: 2 }).run(200).marks(4).at(-1), 2);
  assert.equal(mesh.marks(4)[0], 1);
  // A LAN with public addresses is found by the flow's first refresh.
  assert.equal(mesh.flow(2, parseAddress("192.0.2.1"), 11_000).marks(4).at(-1), 109);
});

Deno.test("no default route is taken through a relay that does not keep one", () => {
  const mesh = new VirtualMesh(4, chain(4), { each: { 4: gateway } });
  // Such a relay passes the TLV on as it came.
  const { transmit } = mesh;
  mesh.transmit = (datagram) => {
    if (datagram.from !== 3 || !datagram.isControl) return transmit.call(mesh, datagram);
    const packet = decodePacket(datagram.bytes);
    for (const tlv of packet.messages.flatMap(({ tlvs }) => tlvs)) {
      if (tlv.type === MESSAGE_TLV.defaultRoute) tlv.value.fill(0);
    }
    transmit.call(mesh, { ...datagram, bytes: encodePacket(packet) });
  };
  mesh.send(1, outside(1)).run(200).send(1, outside(2)).run(200);
  assert.deepEqual([mesh.marks(4).length, mesh.sent("rreq", 1).length], [2, 2]);
});

Deno.test("a flow on a default route keeps its gateway, and moves when it must", () => {
  const mesh = new VirtualMesh(5, DIAMOND, { each: { 4: gateway, 5: gateway } });
  mesh.send(1, outside(1)).run(200).link(1, 5);
  mesh.flow(1, outside(2), 25_000).cut(
    1,
    mesh.router(1).routes.best(outside(2)).nextHop.address[15],
  );
  mesh.cut(1, 5);
  mesh.flow(1, outside(2), 3000).run(100);
  assert.deepEqual([mesh.marks(4).length, mesh.marks(5).length], [281, 0]);
  mesh.link(1, 5);
  mesh.router(4).clients.gateway.reach = [];
  assert.equal(mesh.flow(1, outside(2), 3000).run(2000).marks(5).length, 30);
});
