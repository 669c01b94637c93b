// What `fieldhop demo` shows.
import { setTimeout as sleep } from "node:timers/promises";
import { Failure } from "../../base/failure.ts";
import { addGuestNetwork, GuestDevice } from "../../lab/guest_device.ts";
import { Lab, type Pairs } from "../../lab/lab.ts";
import { FIELDHOP, type LabNode } from "../../lab/node.ts";
import { longestGap, pingReplies } from "../../lab/ping.ts";
import { LAB_PACKAGES, prepareHost } from "../../lab/prepare.ts";
import { RadioLab } from "../../lab/radio_lab.ts";
import { GOOD_LINK } from "../../sim/radio_link.ts";
import { showGuestPage } from "../../web/demo_guest.ts";
import { demoSite } from "../../web/demo_site.ts";
import type { DemoFlags } from "./demo.ts";
import { formatEvent } from "../output/format.ts";
import { formatRoutes } from "../output/format_tables.ts";
import { print } from "../output/output.ts";
import { aborted, interruption } from "../../base/signals.ts";
import { showPage } from "../pages/ui.ts";

const MAP = String.raw`
              n3
            /    \
   n1 --- n2      n5      Each node hears only those it is joined to.
            \    /        Node k is 10.109.0.k.
              n4
`;
const LINKS: Pairs = [[1, 2], [2, 3], [2, 4], [3, 5], [4, 5]];
const SERVICE_PORT = 8080;

const heading = (text: string) => print(`\n== ${text}`);

export async function runDemo(flags: DemoFlags): Promise<void> {
  await prepareHost({ ...LAB_PACKAGES, ...flags.ui && { dnsmasq: "dnsmasq-base" } });
  const interrupted = interruption();
  await using lab = flags.radio ? new RadioLab() : new Lab();
  try {
    heading("Starting five routers, each in its own network namespace");
    print(MAP);
    if (flags.radio) print(`   They share one modelled channel, at ${GOOD_LINK.rate} Mbit/s.`);
    const nodes = await lab.build(5, LINKS);
    const steps = flags.ui
      ? [() => play(lab, flags, interrupted)]
      : [() => lab.start(), () => discover(nodes), () => repair(lab, nodes)];
    for (const step of steps) {
      interrupted.throwIfAborted();
      await step();
    }
    if (lab instanceof RadioLab && !flags.ui) await showAirtime(lab);
    if (flags.stay && !flags.ui) await stayUp(lab, nodes, interrupted);
  } catch (error) {
    if (!interrupted.aborted) throw error;
  } finally {
    heading("Cleaning up");
  }
}

/** Prints a node's events while `action` runs, without the probes. */
async function narrate(node: LabNode, action: () => Promise<string>): Promise<string> {
  const done = new AbortController();
  const printing = (async () => {
    for await (const event of node.control.follow("events", done.signal)) {
      if (!("message" in event) || event.message !== "rrep_ack") {
        print(`   ${node.name}  ${formatEvent(event)}`);
      }
    }
  })().catch(() => {});
  try {
    await sleep(100);
    return await action();
  } finally {
    done.abort();
    await printing;
  }
}

async function traceroute(from: LabNode, to: LabNode): Promise<void> {
  print(`\n${from.name}$ traceroute ${to.ipv4}`);
  print((await from.run("traceroute", "-n", "-q1", "-N1", to.ipv4)).trimEnd());
}

async function discover([n1, , , , n5]: LabNode[]): Promise<void> {
  heading("n1 pings n5. It has no route, so the first packet waits for a discovery");
  const output = await narrate(n1, () => n1.run("ping", "-c3", "-i0.2", "-W5", n5.ipv4));
  print(`\nn1$ ping ${n5.ipv4}\n${output.trimEnd()}`);
  await traceroute(n1, n5);
  print(`\nn1$ fieldhop routes\n${formatRoutes(await n1.control.ask("routes"))}`);
}

async function repair(lab: Lab, nodes: LabNode[]): Promise<void> {
  const [n1, n2, , , n5] = nodes;
  const relay = await lab.nextHop(n2, n5);
  heading(`n1 pings 20 times a second, and the link from n2 to ${relay.name} breaks in silence`);
  const replies = pingReplies(
    await narrate(n2, async () => {
      const pinging = n1.attempt("ping", "-D", "-c60", "-i0.05", "-W2", n5.ipv4);
      await sleep(500);
      await lab.air.cut(n2, relay);
      return (await pinging).stdout;
    }),
  );
  if (!replies.some(({ sequence }) => sequence > 50)) {
    throw new Failure("The route was not repaired", "Run `deno task test` to see what fails.");
  }
  const gap = Math.round(longestGap(replies));
  print(`\nRepaired: ${replies.length} of 60 pings answered, and the longest gap was ${gap} ms.`);
  await traceroute(n1, n5);
}

async function showAirtime(lab: RadioLab): Promise<void> {
  const { airtime, counters } = await lab.air.totals();
  heading("What all that took of the modelled channel");
  print(
    `   Airtime: ${Math.round(airtime.unicast)} ms of unicast, and ${
      Math.round(airtime.broadcast)
    } ms of broadcast`,
  );
  print(`   Transmissions: ${counters.transmissions}, retries included`);
  print(`   Frames given up: ${counters.retryDrops}`);
}

async function play(lab: Lab, flags: DemoFlags, interrupted: AbortSignal): Promise<void> {
  const [n1, , , n4, n5] = lab.nodes;
  const guests = await addGuestNetwork(n1);
  await lab.forEach((node) =>
    node.start("--service", `tcp/${SERVICE_PORT}`, ...node === n1 ? guests : [])
  );
  interrupted.throwIfAborted();
  await using phone = await GuestDevice.add(lab, n1);
  await phone.takeAddress();
  await using guestPage = showGuestPage(phone);
  // Something for the page to locate.
  n4.spawn([
    Deno.execPath(),
    "eval",
    `Deno.serve({ port: ${SERVICE_PORT} }, () => new Response("n4"))`,
  ]);
  // A node can write only to those that it has met.
  await lab.forEach(({ control }) => control.ask("peers"));
  heading("n1 pings n5 all the while, so that there is a route to break");
  n1.spawn(["ping", "-q", "-i0.25", n5.ipv4]);
  print(`A guest of n1 would see ${guestPage.address}`);
  await showPage(await demoSite(lab, LINKS, guestPage.address), flags, interrupted);
}

async function stayUp(lab: Lab, [n1, n2]: LabNode[], interrupted: AbortSignal): Promise<void> {
  await lab.air.restore();
  heading("The mesh stays up, with every link restored, until Ctrl-C. In another terminal, try:");
  print(`   sudo ip netns exec ${n1.namespace} ping 10.109.0.5`);
  print(`   sudo ip netns exec ${n1.namespace} bash`);
  print(`   sudo ${FIELDHOP.join(" ")} events --state-dir ${n2.stateDir}`);
  await aborted(interrupted);
}
