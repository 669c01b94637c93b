// Calls on the modelled channel. What counts is the share that arrives in time to be played.
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type { LabNode } from "../src/lab/node.ts";
import { timelyReplies } from "../src/lab/ping.ts";
import type { RadioLab } from "../src/lab/radio_lab.ts";
import { routeAlong } from "../src/lab/static_routes.ts";
import {
  type AirContender,
  type Channel,
  CHANNEL_G,
  CHANNEL_N,
  compare,
  KERNEL,
  kernelInOrder,
  row,
  settle,
} from "./air_trials.ts";
import { untilReachable } from "./contenders.ts";
import { percent } from "./report.ts";
import type { Stream } from "./video_end.ts";

const DEADLINE_MS = 150;
const VOICE = { perSecond: 50, size: 160 };
const VIDEO = { bitsPerSecond: 1e6, size: 1200, warmUp: 4, seconds: 20, deadlineMs: DEADLINE_MS };
/** They differ, as two cameras do not keep in step. */
const PICTURE_RATES = [30, 25];
const VIDEO_END = fileURLToPath(import.meta.resolve("./video_end.ts"));
/** Milliseconds in which both ends of a video call get ready. */
const VIDEO_LEAD = 3000;

const RELAYS = 5;
/** Metres between the row of relays and the way along it. */
const ASIDE = 20;

interface Walk {
  readonly channel: Channel;
  readonly spacing: number;
  /** In metres a second. */
  readonly speed: number;
  readonly seconds: number;
}

function routeThrough(nodes: LabNode[], relay: number): Promise<void> {
  return routeAlong([...nodes.slice(0, relay), nodes[RELAYS]]);
}

/** It is told of each relay that becomes the nearest to the walker. */
const kernelByNearest: AirContender = {
  name: KERNEL,
  async start({ nodes }) {
    // Each relay gets its routes beforehand, so that a handover loses nothing.
    for (let relay = RELAYS; relay >= 1; relay--) await routeThrough(nodes, relay);
    return (node) => node.ipv6;
  },
};

/** The timely share of the pings that a node sends to the first of a row as it goes along the row. */
async function walk(lab: RadioLab, contender: AirContender, way: Walk): Promise<number> {
  const { channel: { range }, spacing, speed, seconds } = way;
  const { nodes, nodes: { [RELAYS]: walker } } = lab;
  await lab.air.place({ ...row(RELAYS, spacing), [walker.number]: [0, ASIDE] }, range);
  const target = (await contender.start(lab))(nodes[0]);
  await untilReachable(walker, target);
  await settle(contender);
  const count = seconds * VOICE.perSecond;
  const flags = [`-c${count}`, `-i${1 / VOICE.perSecond}`, `-s${VOICE.size}`];
  const ping = walker.spawn(["ping", "-nD", "-W2", ...flags, target]);
  const start = performance.now();
  for (let relay = 1; ping.isRunning; await sleep(200)) {
    const x = speed * Math.min(seconds, (performance.now() - start) / 1000);
    await lab.air.place({ [walker.number]: [x, ASIDE] }, range);
    const nearest = Math.min(RELAYS, 1 + Math.round(x / spacing));
    if (nearest !== relay && contender === kernelByNearest) {
      await routeThrough(nodes, relay = nearest);
    }
  }
  await ping.exited;
  return timelyReplies(ping.output, DEADLINE_MS).length / count;
}

function compareWalks(way: Walk): Promise<void> {
  return compare({
    channel: way.channel,
    nodes: RELAYS + 1,
    kernel: kernelByNearest,
    heading: `answered in ${DEADLINE_MS} ms`,
    format: (share) => percent(share, 1),
    measure: (lab, contender) => walk(lab, contender, way),
  });
}

export function walkingCall(): Promise<void> {
  return compareWalks({ channel: CHANNEL_G, spacing: 60, speed: 5, seconds: 50 });
}

export function nWalkingCall(): Promise<void> {
  return compareWalks({ channel: CHANNEL_N, spacing: 70, speed: 7, seconds: 40 });
}

/** The timely share of the video between the first node and the last, in the worse direction. */
async function video(lab: RadioLab, contender: AirContender): Promise<number> {
  const ends = [lab.nodes[0], lab.nodes.at(-1)!];
  const addressOf = await contender.start(lab);
  await untilReachable(ends[0], addressOf(ends[1]));
  await settle(contender);
  const startAt = Date.now() + VIDEO_LEAD;
  const shares = await Promise.all(ends.map((node, index) => {
    const stream: Stream = {
      ...VIDEO,
      startAt,
      pictureRate: PICTURE_RATES[index],
      to: addressOf(ends[1 - index]),
    };
    return node.run(Deno.execPath(), "run", "-A", "--quiet", VIDEO_END, JSON.stringify(stream));
  }));
  return Math.min(...shares.map(Number));
}

/** Over four hops, where each node also just hears the next but one. */
export function nVideo(): Promise<void> {
  const nodes = 5;
  return compare({
    channel: CHANNEL_N,
    nodes,
    kernel: kernelInOrder,
    heading: `delivered in ${DEADLINE_MS} ms`,
    format: (share) => percent(share, 1),
    async measure(lab, contender) {
      await lab.air.place(row(nodes, 70), CHANNEL_N.range);
      return await video(lab, contender);
    },
  });
}
