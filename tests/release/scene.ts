// Two routers of one build, brought to where the first has something in every table.
import { randomBytes } from "node:crypto";
import { addGuestNetwork, GUEST_NETWORK, GuestDevice } from "../../src/lab/guest_device.ts";
import { PEER } from "../support/lab.ts";
import { application } from "./applications.ts";
import { ask, follow, send } from "./control.ts";
import { guestOf } from "./guest_steps.ts";
import { eventually, QUICK, start, untilState } from "./routers.ts";

export const SERVICE = "tcp/8080";
export const BOUNDS = { max_delay: "5s", min_bandwidth: "1Mbit" };
const PROBE_IN_HEX = "000d03000800028000";
/** The types of event that setting the scene is sure to cause. */
export const EVENT_TYPES = "route neighbor discovery sent received group qos_met qos_lost notice"
  .split(" ");

const [GROUP, GROUP_TOO_MANY] = ["239.1.2.3", "239.1.2.4"];
const LAN = "192.0.2.0/24";

async function fillGroups(node, peer) {
  const untilGroupIs = (at, state) =>
    eventually(
      `${at.name} to be ${state}`,
      async () => (await ask(at, "groups")).some((group) => group.state === state),
    );
  await application(peer, 8080, GROUP);
  await untilGroupIs(peer, "leading");
  await application(node, 0, GROUP);
  await untilGroupIs(node, "attached");
  // The refusal of this one is a notice.
  await node.run("ip", "address", "add", GROUP_TOO_MANY, "dev", "fieldhop0", "autojoin");
}

/** Asks for a route that is met and for one that cannot be, and returns the answers. */
export async function fillQos({ node, peer }) {
  const met = await eventually("a QoS route", async () => {
    const answer = await ask(node, "qos_set", { destination: peer.ipv4, ...BOUNDS });
    return answer[0].state === "met" && answer;
  });
  return [met, await ask(node, "qos_set", { destination: peer.ipv6, min_bandwidth: "100Gbit" })];
}

/** With a file always, so that a conversation has the same fields whichever message is its last. */
export const write = (node, to) => send(node, to, "The map", randomBytes(100));

async function fillChat(node, peer) {
  await write(node, "room");
  const sent = await write(peer, node.name);
  return await untilState(node, sent, "delivered");
}

/** An urgent reply from the peer, which the node can acknowledge or delete. */
export async function urgentMessage({ node, peer, message }) {
  const parameters = { to: node.name, text: "Help", isUrgent: true, replyTo: message.id };
  return await untilState(node, await ask(peer, "chat.send", parameters), "delivered");
}

export async function addGuestDevice(lab, node) {
  await addGuestNetwork(node);
  return await GuestDevice.add(lab, node);
}

/** `stranger` is a host in the node's range that runs no router. With a `device`, the node has a guest. */
export async function setScene(build, key, [node, peer, stranger], device) {
  const limits = ["--set", "aodv.max_groups=1", "--set", "aodv.qos_idle_time=1h"];
  const [ofNode, ofPeer] = device
    ? [["--guests", GUEST_NETWORK, "--allow", "udp/5007", "--client", "198.51.100.0/24"], [
      "--display-name",
      "Зоя",
    ]]
    : [[], []];
  await start(node, build, ...key, ...QUICK, ...limits, ...ofNode, "--route", LAN);
  // This ends with the router.
  const events = follow(node, "events");
  const printer = node.spawn([...build.command, "events", "--json", "--state-dir", node.stateDir]);
  await eventually("events to be printed", async () => {
    await node.attempt("ping", "-c1", "-W0.1", "10.109.0.99");
    return printer.output && events.answers.length > 0;
  });
  // Only now, so that its coming is among the events.
  await start(peer, build, ...key, ...QUICK, ...ofPeer, "--client", LAN, "--service", SERVICE);

  // Routes are on the map only while they are in use.
  await peer.run("ip", "address", "add", "192.0.2.1/32", "dev", "lo");
  for (const address of [peer.ipv4, "192.0.2.1"]) node.spawn(["ping", "-q", "-i0.5", address]);
  const [message] = await Promise.all([
    fillChat(node, peer),
    fillGroups(node, peer),
    fillQos({ node, peer }),
  ]);
  await eventually(
    "the service",
    async () => (await ask(node, "locate", { service: SERVICE })).length > 0,
  );
  await stranger.run(...PEER, "inject", node.linkLocal, "269", PROBE_IN_HEX);
  await ask(node, "probe");
  await device?.takeAddress();

  return {
    build,
    node,
    peer,
    message,
    device,
    guest: device && await guestOf(build, device, "Ana"),
    events: () => events.answers.map(({ result }) => result),
    printedEvents: () => printer.output.split("\n").slice(0, -1).map((line) => JSON.parse(line)),
  };
}
