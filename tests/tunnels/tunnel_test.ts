// The two ends of a tunnel, on a virtual clock.
import assert from "node:assert/strict";
import { tunnelCost } from "../../src/aodv/link/tunnel_link.ts";
import { Random } from "../../src/base/random.ts";
import { KEEPALIVE } from "../../src/forwarding/tunnel/tunnel.ts";
import { connected, endpoint, Internet, KEY, OTHER_KEY } from "./pair.ts";

const HOUR = 3_600_000;
const frameOf = (size) => Uint8Array.from({ length: size }, (_, index) => index * 7);
const upAt = (base) => base.side.tunnels.filter(({ isUp }) => isUp);

function assertCarries(net, base, camp, size = 1400) {
  const frame = frameOf(size);
  [base.frames, camp.frames] = [[], []];
  camp.tunnel.sendFrame(frame);
  for (const tunnel of upAt(base)) tunnel.sendFrame(frame);
  net.run(1500);
  assert.deepEqual([base.frames, camp.frames], [[frame], [frame]]);
}

Deno.test("a tunnel measures its path at both ends, and its cost follows", () => {
  const costs = [[5, 100_000], [350, 100_000], [350, 256]].map(([delay, rate]) => {
    const { net, base, camp } = connected({ delay, rate });
    net.run(2 * KEEPALIVE);
    for (const { tunnel: path } of [camp.tunnel, ...base.side.tunnels]) {
      assert.ok(Math.abs(path.roundTrip - 2 * delay) < 10, `${path.roundTrip}`);
      assert.ok(Math.abs(path.rate / rate - 1) < 0.01, `${path.rate}`);
      assert.equal(path.mtu, 1500);
    }
    assertCarries(net, base, camp);
    return tunnelCost(camp.tunnel.tunnel);
  });
  assert.ok(20 * 16 < costs[0] && costs[0] < costs[1] && costs[1] < costs[2], `${costs}`);
});

Deno.test("a first train that comes bunched does not set the rate", () => {
  const net = Object.assign(new Internet(), { rate: 500_000 });
  net.acceptor();
  const { tunnel } = net.caller();
  net.run(1000);
  net.rate = 2000;
  net.run(5000);
  assert.ok(Math.abs(tunnel.tunnel.rate - 2000) < 20, `${tunnel.tunnel.rate}`);
});

Deno.test("no octet of any datagram is fixed, and none shows what it carries", () => {
  const net = new Internet();
  net.acceptor();
  const secret = new TextEncoder().encode("the same words each time");
  for (let node = 1; node <= 12; node++) {
    const { tunnel } = net.caller({ node });
    net.clock.after(2000, () => tunnel.sendControl(secret));
  }
  net.run(3000);
  const groups = [
    net.sent.slice(0, 12),
    ...Map.groupBy(net.sent, (it) => it.bytes.length).values(),
  ];
  for (const group of groups.filter(({ length }) => length >= 12)) {
    for (let at = 0; group.every(({ bytes }) => at < bytes.length); at++) {
      assert.ok(new Set(group.map(({ bytes }) => bytes[at])).size > 4, `octet ${at}`);
    }
  }
  const starts = net.sent.map(({ bytes }) => bytes.subarray(0, 8).toHex());
  assert.equal(new Set(starts).size, starts.length);
  assert.ok(net.sent.every(({ bytes }) => !bytes.toHex().includes(secret.subarray(0, 8).toHex())));
});

Deno.test("nothing is answered that is replayed, altered or under another key, even after a restart", () => {
  const net = new Internet();
  // Its first hellos reach nobody.
  const camp = net.caller();
  net.run(4000);
  let base = net.acceptor();
  net.run(10_000);
  assertCarries(net, base, camp);
  camp.crash();
  net.run(2000);
  const recorded = [...net.sent];
  const outsider = endpoint("192.0.2.66", 666);
  const replay = () => {
    const before = net.sent.length;
    for (const { bytes } of recorded) {
      const altered = bytes.with(20, bytes[20] ^ 1);
      for (const datagram of [bytes, altered, bytes.subarray(0, 40), new Uint8Array()]) {
        for (const from of [outsider, camp.at]) base.side.receive(from, datagram, 0);
      }
      net.clock.now += 50;
    }
    assert.equal(net.sent.length, before);
  };
  replay();
  assert.deepEqual([base.frames.length, upAt(base)[0].remote], [1, camp.at]);
  base.crash();
  base = net.acceptor({ answered: base.disk });
  replay();

  const stranger = net.caller({ node: 9, secrets: [OTHER_KEY] });
  net.sent = [];
  net.run(20_000);
  assert.deepEqual([...new Set(net.sent.map(({ from }) => from.address[3]))], [9]);
  assert.equal(stranger.side.trouble, "no_answer");
});

Deno.test("at 3% loss it stays up for hours, across new sessions, and spends what it says", () => {
  const random = new Random(1);
  const { net, base, camp } = connected({ isLost: () => random.next() < 0.03 });
  const [{ session }, before] = [camp.tunnel, net.sent.length];
  net.run(2 * HOUR);
  const spent = net.sent.slice(before).reduce((sum, { bytes }) => sum + 28 + bytes.length, 0);
  const said = 2 * camp.tunnel.keepaliveSize * HOUR / KEEPALIVE;
  assert.ok(Math.abs(spent / said - 1) < 0.15, `${spent} against ${said}`);
  assert.deepEqual([base.changes, camp.changes], [[true], [true]]);
  assert.notEqual(camp.tunnel.session, session);

  for (let count = 0; count < 200; count++) {
    camp.tunnel.sendControl(Uint8Array.of(count));
    net.run(200);
  }
  net.run(1000);
  assert.ok(base.controls.length >= 199 && base.controls.length <= 200, `${base.controls.length}`);
});

const MISHAPS = {
  "the NAT maps the caller anew": ({ camp }) => camp.at = endpoint("203.0.113.77", 1234),
  "the acceptor moves, and its name follows": ({ base, camp }) => {
    base.at = endpoint("198.51.100.2", base.at.port);
    camp.names = ["198.51.100.2"];
  },
  "the acceptor moves, and says so itself": ({ base }) => {
    base.at = endpoint("198.51.100.2", base.at.port);
    base.side.hostChanged();
  },
  "the acceptor crashes": (scene) => {
    scene.base.crash();
    scene.base = scene.net.acceptor({ answered: scene.base.disk });
  },
  "the caller crashes": (scene) => {
    scene.camp.crash();
    scene.camp = scene.net.caller();
  },
  "the NAT's mapping leads nowhere": ({ net, camp: { at } }) =>
    net.isLost = ({ from }) => from.port === at.port,
  "the network is away for an hour, and the name with it": ({ net, camp }) => {
    [net.isLost, camp.names] = [() => true, []];
    net.run(HOUR);
    assert.equal(camp.tunnel.isUp, false);
    net.isLost = () => false;
  },
};

for (const [mishap, happen] of Object.entries(MISHAPS)) {
  Deno.test(`an idle tunnel is back within 25 s after ${mishap}`, () => {
    const scene = connected();
    happen(scene);
    scene.net.run(25_000);
    assert.equal(upAt(scene.base).length, 1);
    assertCarries(scene.net, scene.base, scene.camp);
  });
}

Deno.test("it comes up when the name first resolves, by whichever address answers", () => {
  const net = new Internet();
  const [base, camp] = [net.acceptor(), net.caller({ names: [] })];
  net.run(20_000);
  assert.equal(camp.side.trouble, "no_address");
  camp.names = ["2001:db8::1", "198.51.100.9", "198.51.100.1"];
  net.run(10_000);
  assertCarries(net, base, camp);
});

Deno.test("a side that stops says so, and the other knows at once", () => {
  const { net, base, camp } = connected();
  base.side.close();
  base.crash();
  net.run(400);
  assert.deepEqual(camp.changes, [true, false]);
  const next = net.acceptor({ answered: base.disk });
  net.run(3000);
  assertCarries(net, next, camp);
});

Deno.test("a restarted caller replaces its old tunnel at once, and a copy of a node does not", () => {
  const { net, base, camp } = connected();
  const copy = net.caller();
  net.run(1500);
  assert.deepEqual([upAt(base).length, base.side.listed.length], [1, 1]);
  net.run(KEEPALIVE);
  const changes = base.changes.length;
  net.run(10 * KEEPALIVE);
  assert.deepEqual([upAt(base).length, base.changes.length], [2, changes]);
  assert.deepEqual([camp.changes, copy.changes], [[true], [true]]);
});

Deno.test("whole frames cross a narrow path that says nothing, also one that narrows in use", () => {
  for (const [mtu, found] of [[1420, 1420], [1300, 1280], [576, 576], [400, 320]]) {
    const { net, base, camp } = connected({ mtu });
    assert.deepEqual([camp.tunnel.tunnel.mtu, upAt(base)[0].tunnel.mtu], [found, found]);
    assertCarries(net, base, camp);
  }
  const { net, base, camp } = connected();
  const flow = (time) => {
    for (let at = 0; at < time; at += 500) {
      for (const tunnel of [camp.tunnel, ...upAt(base)]) tunnel.sendFrame(frameOf(1400));
      net.run(500);
    }
    net.run(3000);
  };
  net.mtu = 1000;
  flow(6000);
  assertCarries(net, base, camp);
  net.mtu = 1500;
  flow(70_000);
  assert.deepEqual([camp.tunnel.tunnel.mtu, camp.changes], [1500, [true]]);
});

Deno.test("it follows a change of key with no break, and ends when the far side has only the old", () => {
  const { net, base, camp } = connected();
  const laggard = net.caller({ node: 2 });
  for (const keys of [[KEY, OTHER_KEY], [OTHER_KEY, KEY], [OTHER_KEY]]) {
    for (const end of [base, camp]) {
      end.rekey(...keys);
      net.run(3000);
    }
  }
  assertCarries(net, base, camp);
  assert.deepEqual([camp.changes, laggard.changes], [[true], [true, false]]);
});
