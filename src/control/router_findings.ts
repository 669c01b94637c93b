// The part of `doctor` that only asks the running router, so that it needs no privileges.
import { setTimeout as sleep } from "node:timers/promises";
import type { ControlClient } from "./client.ts";
import { fail, type Finding, findingOf, ok, warn } from "./finding.ts";
import { EXAMINATION_TIMEOUT, type MeshReport } from "./reach_reports.ts";
import {
  type NeighborReport,
  ONE_WAY_REMEDY,
  type PeerReport,
  PROBLEMS,
  STRANGER_REMEDY,
} from "./reports.ts";

/** Milliseconds in which a neighbour answers a probe or is blacklisted. */
const PROBE_TIME = 2_200;

/** The router's warnings, and then what it finds of its neighbours and the links beyond them. */
export async function examineRouter(client: ControlClient): Promise<Finding[]> {
  const others = (await client.ask("status")).forwarding
    ? await checkNeighbors(client)
    : [fail("router", "no interface is up and has an address", "See `ip address`.")];
  // Asking for peers can bring a copied identity to light. A router of release 0.1.0 has no warnings.
  const { warnings = [] } = await client.ask("status");
  return [...warnings.map(findingOf), ...others];
}

/** An idle mesh is silent, so this queries for peers first, and then probes each link both ways. */
async function checkNeighbors(client: ControlClient): Promise<Finding[]> {
  const start = performance.now();
  // An older router does not know this request.
  const examining = client.ask("doctor.mesh", undefined, EXAMINATION_TIMEOUT).catch(() =>
    undefined
  );
  const peers = await client.ask("peers");
  await client.ask("probe");
  const [mesh] = await Promise.all([examining, sleep(PROBE_TIME)]);
  const neighbors = await client.ask("neighbors");
  const { security: { strangers }, tunnels = [], acceptLinks } = await client.ask("status");
  const isTwoWay = ({ state, loss }: NeighborReport) =>
    loss === undefined ? state === "confirmed" : loss < 1;
  const working = neighbors.filter(isTwoWay);
  // An idle neighbour that cannot hear this node is as silent as one that has gone. It has gone if
  // it said so, or if its link used to work.
  const isAway = ({ name, state, lastHeardMsAgo }: NeighborReport) => {
    const absent = mesh?.absent.find((it) => it.name === name);
    return lastHeardMsAgo > performance.now() - start &&
      (state === "confirmed" || absent?.hasLeft || absent?.beside?.link.loss !== undefined);
  };
  const oneWay = [
    ...neighbors.filter((it) => !isTwoWay(it) && !isAway(it)),
    ...strangers.filter(({ problem }) => problem === "one_way"),
  ];
  const trouble = working.length > 0 ? warn : fail;
  const near = [
    ...checkPeers(peers),
    ...oneWay.map(({ address, lastHeardMsAgo }) => ({
      ...trouble("neighbours", `heard, but one-way: ${address} does not answer`, ONE_WAY_REMEDY),
      lastTrueMsAgo: lastHeardMsAgo,
    })),
    ...neighbors.filter(({ hiddenMtu }) => hiddenMtu).map((it) =>
      warn(
        "mtu",
        `the link to ${it.address} drops frames of over ${it.hiddenMtu} bytes, though its MTU allows them`,
        `The router sends smaller ones. Look for a bridge, tunnel or driver on ${it.interface} with a lower MTU.`,
      )
    ),
    ...strangers.filter(({ problem }) => problem !== "one_way").map((it) => ({
      ...trouble("neighbours", `wrong key: ${it.address} ${PROBLEMS[it.problem]}`, STRANGER_REMEDY),
      lastTrueMsAgo: it.lastHeardMsAgo,
    })),
  ];
  const far = mesh ? checkReach(mesh) : [UNMEASURED];
  if (working.length === 0) {
    return [
      ...near.length > 0 ? near : [nobody(tunnels.length > 0 || !!acceptLinks)],
      ...mesh ? far : [],
    ];
  }
  const links = working.filter(({ twinOf }) => !twinOf).length;
  const answering = Math.max(peers.length, (mesh?.nodes.length ?? 0) - 1);
  const summary = (far.some(({ verdict }) => verdict !== "ok") ? warn : ok)(
    "neighbours",
    `links that work both ways: ${links}; nodes that answer: ${answering}`,
  );
  return [summary, ...near, ...far];
}

const nobody = (hasTunnels: boolean) =>
  fail(
    "neighbours",
    "joined, but nobody heard",
    "Check that another node runs within range, with the same network name and channel.",
    ...hasTunnels
      ? ["For a tunnel, check its other end, and that UDP reaches the accepting one."]
      : [],
  );

const UNMEASURED = warn(
  "link",
  "the running router cannot measure its links, or tell who is away",
  "Restart it, so that it is of the same release as this command.",
);

function checkReach({ findings }: MeshReport): Finding[] {
  return findings.filter(({ check }) => check === "away" || check === "link");
}

function checkPeers(peers: PeerReport[]): Finding[] {
  const holders = Map.groupBy(
    peers.flatMap(({ name, addresses }) => addresses.map((address) => ({ name, address }))),
    (it) => it.address,
  );
  return [
    ...[...holders].filter(([, all]) => all.length > 1).map(([address, all]) =>
      fail(
        "address",
        `${all.map(({ name }) => name).join(" and ")} both have ${address}`,
        "Give one of them another --address.",
      )
    ),
    ...peers.filter(({ isShared }) => isShared).map(({ name, sharedMsAgo }) => ({
      ...warn(
        "identity",
        `${name} has the same key as another node`,
        "Run `fieldhop identity --renew` there.",
      ),
      lastTrueMsAgo: sharedMsAgo,
    })),
    ...peers.filter(({ isNewKey }) => isNewKey).map(({ name, fingerprint }) =>
      warn(
        "identity",
        `the name ${name} has a new key, ${fingerprint}`,
        "Compare it with `fieldhop identity` there.",
      )
    ),
  ];
}
