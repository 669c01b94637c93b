// The commands that show and measure links.
import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { Failure } from "../../base/failure.ts";
import { interruption } from "../../base/signals.ts";
import type { ControlClient } from "../../control/client.ts";
import {
  calledAny,
  isCalled,
  type LinksView,
  LinkWatch,
  WATCH_INTERVAL,
} from "../../control/link_watch.ts";
import { SPEED_TIMEOUT } from "../../control/measure_reports.ts";
import { SPEED_LIMITS } from "../../forwarding/speed/limits.ts";
import { connect, numeric, type RouterFlags, withExamples } from "../options.ts";
import { formatLinks, formatLinksLines, formatSpeed, formatWatch } from "../output/format_links.ts";
import { print, printJson } from "../output/output.ts";
import { FullScreen } from "../output/full_screen.ts";
import { addLinkChanges } from "./link_changes.ts";
import { listing, show } from "./listings.ts";

interface LinksFlags extends RouterFlags {
  watch?: boolean;
  sound?: boolean;
  to?: string[];
}

interface SpeedFlags extends RouterFlags {
  seconds?: number;
  megabytes?: number;
}

/** Milliseconds. A terminal makes one of beeps that come sooner. */
const BEEP_SPACING = 220;

export function addLinks(program: Command): void {
  const links = listing(program, "links", "measure the link to each neighbour")
    .option("--watch", "again every second, with advice for someone who walks; q quits")
    .option("--sound", "watch, and beep: once if weak, twice if about to be lost, thrice if lost")
    .option("--to <names...>", "only these neighbours; with two, where a relay should stand")
    .action(async (flags: LinksFlags) => {
      const to = flags.to?.flatMap((it) => it.split(",")).filter(Boolean) ?? [];
      const client = await connect(flags);
      await (flags.watch || flags.sound ? watch(client, to, flags) : once(client, to, flags));
    });
  withExamples(links, "fieldhop links", "fieldhop links --watch --sound --to base charlie");
  addLinkChanges(links);

  const { seconds, megabytes } = SPEED_LIMITS;
  const speed = listing(program, "speed", "measure the path to a node, both ways")
    .argument("<name>", "a node's name or address")
    .option(
      "--seconds <count>",
      `each way, up to ${seconds.most} (default: ${seconds.usual}, more on a long path)`,
      numeric,
    )
    .option(
      "--megabytes <count>",
      `the most to send each way (default: ${megabytes.usual})`,
      numeric,
    )
    .action(async (name: string, flags: SpeedFlags) => {
      const order = { name, seconds: flags.seconds, megabytes: flags.megabytes };
      if (!flags.json && Deno.stdout.isTerminal()) print("Testing both ways, for some seconds…");
      show(flags, await (await connect(flags)).ask("speed", order, SPEED_TIMEOUT), formatSpeed);
    });
  withExamples(speed, "fieldhop speed charlie", "fieldhop speed charlie --megabytes 1 --json");
}

async function once(client: ControlClient, to: string[], flags: LinksFlags): Promise<void> {
  const links = calledAny(await client.ask("links", { to }), to);
  const missing = to.find((name) => !links.some((it) => isCalled(it, name)));
  if (links.length > 0 || missing === undefined) show(flags, links, formatLinks);
  if (missing === undefined) return;
  throw new Failure(
    `No neighbour answers to the name ${JSON.stringify(missing)}`,
    "`fieldhop links` lists those in range, and `fieldhop doctor NAME` looks further.",
  );
}

async function watch(client: ControlClient, to: string[], flags: LinksFlags): Promise<void> {
  const watch = new LinkWatch();
  const read = async (): Promise<LinksView> => {
    const links = await client.ask("links", { isWatching: true, to });
    const view = watch.next(links, performance.now(), to);
    return { ...view, links: calledAny(view.links, to) };
  };
  await read();
  using screen = !flags.json && FullScreen.isPossible ? new FullScreen() : undefined;
  const signal = screen?.quit ?? interruption();
  const pause = (time: number) => sleep(Math.max(0, time), true, { signal }).catch(() => false);
  const draw = (view: LinksView) => {
    if (screen) screen.draw(formatWatch(view));
    else if (flags.json) printJson({ time: new Date().toISOString(), ...view });
    else print(formatLinksLines(view, new Date()));
  };
  // The first beep shows that the terminal has a sound at all.
  if (flags.sound) beep();
  for (let readAt = performance.now(); await pause(readAt + WATCH_INTERVAL - performance.now());) {
    readAt = performance.now();
    const view = await read();
    draw(view);
    for (let left = flags.sound ? view.beeps : 0; left > 0; left--) {
      beep();
      await pause(BEEP_SPACING);
    }
  }
}

/** Not on standard output, which may go to a file or a script. */
function beep(): void {
  try {
    Deno.stderr.writeSync(Uint8Array.of(7));
  } catch {
    // Nobody is there to hear it.
  }
}
