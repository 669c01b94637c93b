// A routed network outside the mesh, with a satellite's delay and a NAT, for tunnels:
//
//   const far = await farNetwork(lab, SATELLITE);
//   await far.plug(base);
//   await far.plug(camp, { isBehindNat: true });
//   await base.start(...key, "--accept-links", "4500");
//   await camp.start(...key, "--link-to", `${far.ipv4(base)}:4500`);
//   await tunnelUp(camp);
import { join } from "node:path";
import { ip } from "../../src/lab/ip.ts";
import { script, until } from "./lab.ts";

export const SATELLITE = { roundTrip: 700, loss: 0.03, rate: 2000 };
/** Each plugged node's device. */
export const UPLINK = (node) => `sat${node.number}`;

export async function farNetwork(lab, line = {}) {
  const sky = await lab.addNode();
  const file = join(lab.folder, `${sky.name}-line.json`);
  /** Takes what `delay_line.ts` does, within a tenth of a second. */
  const set = (line) => {
    Deno.writeTextFileSync(`${file}.new`, JSON.stringify(line));
    Deno.renameSync(`${file}.new`, file);
  };
  set(line);
  const switches = ["ipv4.ip_forward=1", "ipv6.conf.all.forwarding=1"]
    .concat(["all", "default"].map((it) => `ipv4.conf.${it}.rp_filter=0`))
    .concat(["ipv6.conf.default.accept_dad=0"]);
  await sky.run("sysctl", "-q", ...switches.map((it) => `net.${it}`));
  const delay = sky.spawn([...script("tests/support/delay_line.ts"), file]);
  await until("the delay line", () => delay.output.includes("ready"), 60_000);
  await ip(sky.namespace, [
    "link set slow txqueuelen 10000 up",
    "route add 0.0.0.0/0 dev slow table 100",
    "route add ::/0 dev slow table 100",
  ]);

  let mappings = 0;
  /** The NAT forgets every mapping, and makes new ones at another address. */
  async function rebind() {
    const zone = ++mappings;
    await sky.run(
      "nft",
      `flush ruleset; table ip nat {
        chain raw { type filter hook prerouting priority -300; iifname slow notrack accept; ct zone set ${zone}; }
        chain out { type nat hook postrouting priority 100; ip saddr 192.168.0.0/16 snat to 203.0.113.${zone} random; }
        chain in { type filter hook forward priority 0; iifname != slow ip daddr 192.168.0.0/16 ct state new drop; }
      }`,
    );
  }
  await rebind();

  const networks = new Map();
  const ipv4 = (node, host = 2) => `${networks.get(node)}.${host}`;
  const ipv6 = (node, host = 2) => `2001:db8:${node.number}::${host}`;
  const route = (node) =>
    ip(node.namespace, [ipv4, ipv6].map((it) => `route replace default via ${it(node, 1)}`));
  return {
    sky,
    set,
    rebind,
    ipv4,
    ipv6,
    /** Gives a node an uplink with a default route. Only IPv4 is translated. */
    async plug(node, { isBehindNat = false } = {}) {
      networks.set(node, `${isBehindNat ? "192.168" : "198.51"}.${node.number}`);
      const ends = (host) => [`${ipv4(node, host)}/24`, `${ipv6(node, host)}/64`];
      await lab.wire(UPLINK(node), [node, ...ends(2)], [sky, ...ends(1)]);
      for (const family of ["-4", "-6"]) {
        await sky.run("ip", family, "rule", "add", "iif", UPLINK(node), "lookup", "100");
      }
      await route(node);
    },
    /** Gives a node another IPv4 address, as a new lease does. */
    async move(node, host) {
      await node.run("ip", "-4", "address", "flush", "dev", UPLINK(node));
      await node.run("ip", "address", "add", `${ipv4(node, host)}/24`, "dev", UPLINK(node));
      await route(node);
    },
  };
}

export const tunnelsOf = async (node) => (await node.control.ask("status")).tunnels;

/** Waits until that many of a node's tunnels are up and measured, and gives them. */
export function tunnelUp(node, count = 1) {
  return until(`${node.name}'s tunnel`, async () => {
    const up = (await tunnelsOf(node)).filter(({ state, pathMtu }) => state === "up" && pathMtu);
    return up.length === count && up;
  }, 60_000);
}
