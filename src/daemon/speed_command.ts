// `speed` on the main thread: from a name to an address, and from what went wrong to words.
import { Failure } from "../base/failure.ts";
import { formatDuration } from "../base/units.ts";
import type { SpeedReport } from "../control/measure_reports.ts";
import type { SpeedOrder, SpeedProblem } from "../forwarding/speed/asking.ts";
import { formatAddress, tryParseAddress } from "../ip/address.ts";
import { contains, parsePrefix } from "../ip/prefix.ts";
import type { PeerServices } from "./peer_services.ts";
import type { Routing } from "./routing_thread.ts";

function explain(node: string, { problem, waitMs = 0 }: SpeedProblem): Failure {
  const doctor = `\`fieldhop doctor ${node}\` may say why.`;
  const upgrade = `Upgrade Fieldhop there, or run \`iperf3 -s\` there and \`iperf3 -c\` here.`;
  const words: Record<typeof problem, [string, string]> = {
    testing: ["This node is in a speed test already", "Try again in some seconds."],
    busy: [`${node} is in another speed test`, "Try again in some seconds."],
    resting: [
      `${node} has answered many speed tests, and takes no more just now`,
      `Try again in ${formatDuration(Math.max(1000, waitMs))}.`,
    ],
    older: [`${node} runs an older release, which answers no speed test, or is no router`, upgrade],
    version: [`${node} has another version of the speed test`, "Run the same release on both."],
    silent: [
      `There is a route to ${node}, but it answers no speed test`,
      `It may run an older release behind a firewall, or have just gone. ${doctor}`,
    ],
    unreachable: [`${node} is out of reach`, doctor],
    broken: [`The path to ${node} broke during the test`, doctor],
    stopped: ["The speed test was stopped", "Run it again."],
  };
  return new Failure(...words[problem]);
}

export function testSpeed(
  routing: Routing,
  peers: Pick<PeerServices, "handlers" | "routes">,
  { name, ...order }: SpeedOrder & { name: string },
): ReadableStream<SpeedReport> {
  let state: "seeking" | "testing" | "over" = "seeking";

  async function run(): Promise<SpeedReport | undefined> {
    const given = tryParseAddress(name);
    const texts = given
      ? [formatAddress(given)]
      : await peers.handlers.resolve({ name }) as string[];
    const own = (await routing.ask("status")).addresses.map(parsePrefix);
    const all = texts.flatMap((it) => tryParseAddress(it) ?? []);
    if (own.some(({ address }) => texts.includes(formatAddress(address)))) {
      throw new Failure(`${name} is this node`, "Name another, as `fieldhop peers` lists them.");
    }
    const other = all.find((it) => own.some((subnet) => contains(subnet, it)));
    if (!other) {
      throw new Failure(
        `${name} has no address in this mesh`,
        "Give a name that `fieldhop peers` lists.",
      );
    }
    if (state === "over") return undefined;
    state = "testing";
    const outcome = await routing.ask("testSpeed", other, order).finally(() => state = "over");
    const [address, label] = [formatAddress(other), given ? name : name.replace(/\.mesh\.?$/i, "")];
    if ("problem" in outcome) throw explain(label, outcome);
    const route = (await peers.routes()).find((it) => it.destination.startsWith(`${address}/`));
    return { name: route?.name ?? (given ? undefined : label), address, ...outcome };
  }

  return new ReadableStream({
    async pull(controller) {
      controller.enqueue(await run());
      controller.close();
    },
    cancel() {
      if (state === "testing") routing.tell("stopSpeedTest");
      state = "over";
    },
  });
}
