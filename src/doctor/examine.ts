import { setTimeout as sleep } from "node:timers/promises";
import type { Settings } from "../config/settings.ts";
import type { ControlClient } from "../control/client.ts";
import { devicesOf, PROBLEMS, STRANGER_REMEDY } from "../control/reports.ts";
import { avahiWarning } from "../host/system/avahi.ts";
import { findOverlap } from "../host/system/overlap.ts";
import { parsePrefix } from "../ip/prefix.ts";
import { checkExposure } from "./exposure.ts";
import { fail, type Finding, ok, warn } from "./finding.ts";
import { checkFirewall, fixFirewall } from "./firewall.ts";
import { checkLinks, checkPrivileges, checkRadios, checkTun } from "./host_checks.ts";

/** Milliseconds in which a neighbour answers a probe or is blacklisted. */
const PROBE_TIME = 2_200;
/** The router's warnings that mean packets are being lost. */
const FAILURES = ["address", "firewall", "device", "forwarding"];

export async function examine(
  settings: Settings,
  named: string[],
  client: ControlClient,
  mayFix: boolean,
): Promise<Finding[]> {
  const asked = await client.ask("status").catch((error: Error) => error);
  const status = asked instanceof Error ? undefined : asked;
  const interfaces = (status && devicesOf(status).map(({ name }) => name)) ??
    (named.length > 0 ? named : settings.interfaces);
  const given = settings.addresses.length > 0 ? settings.addresses : [settings.prefix];
  const tun = status?.device.name ?? settings.tun_name.replace("%d", "0");
  const clients = [
    ...settings.clients,
    ...status?.guests ? [parsePrefix(status.guests.address)] : [],
  ];
  const overlap = findOverlap(status?.addresses.map(parsePrefix) ?? given, clients, tun);
  const judge = () => checkFirewall({ ...settings, interfaces }, tun, status);
  const firewall = await judge();
  const findings = [
    checkTun(),
    checkPrivileges(),
    ...await checkRadios(settings),
    ...checkLinks(interfaces),
    ...mayFix && firewall.verdict === "fail"
      ? [await fixFirewall(firewall), await judge()]
      : [firewall],
    overlap
      ? warn("prefix", overlap, "Agree with the others on another --prefix.")
      : ok("prefix", "no other network overlaps the mesh's"),
  ];
  const avahi = avahiWarning();
  if (avahi) findings.push(warn(avahi.check, avahi.text, avahi.remedy));
  if (!status) return [...findings, warn("router", (asked as Error).message)];
  findings.push(checkExposure(status));
  const others = status.forwarding
    ? await checkNeighbors(client)
    : [fail("router", "no interface is up and has an address", "See `ip address`.")];
  // Asking for peers can bring a copied identity to light. A router of release 0.1.0 has no warnings.
  const { warnings = [] } = await client.ask("status");
  const judged = ["prefix", ...firewall.verdict === "warn" ? [] : ["firewall"]];
  const reported = warnings.filter(({ check }) => !judged.includes(check))
    .map(({ check, text, remedy }) =>
      (FAILURES.includes(check) ? fail : warn)(check, text, remedy)
    );
  return [...findings, ...reported, ...others];
}

/** An idle mesh is silent, so this queries for peers first, and then probes each link both ways. */
async function checkNeighbors(client: ControlClient): Promise<Finding[]> {
  const peers = await client.ask("peers");
  await client.ask("probe");
  await sleep(PROBE_TIME);
  const neighbors = await client.ask("neighbors");
  const { strangers } = (await client.ask("status")).security;
  const confirmed = neighbors.filter(({ state }) => state === "confirmed");
  const oneWay = [
    ...neighbors.filter(({ state }) => state !== "confirmed"),
    ...strangers.filter(({ problem }) => problem === "one_way"),
  ];
  const trouble = confirmed.length > 0 ? warn : fail;
  const findings = [
    ...confirmed.length > 0
      ? [
        ok(
          "neighbours",
          `links that work both ways: ${confirmed.length}; nodes that answer: ${peers.length}`,
        ),
      ]
      : [],
    ...[
      ...Map.groupBy(
        peers.flatMap(({ name, addresses }) => addresses.map((address) => ({ name, address }))),
        (it) => it.address,
      ),
    ]
      .filter(([, holders]) => holders.length > 1).map(([address, holders]) =>
        fail(
          "address",
          `${holders.map(({ name }) => name).join(" and ")} both have ${address}`,
          "Give one of them another --address.",
        )
      ),
    ...peers.filter(({ isShared }) => isShared).map(({ name }) =>
      warn(
        "identity",
        `${name} has the same key as another node`,
        "Run `fieldhop identity --renew` there.",
      )
    ),
    ...peers.filter(({ isNewKey }) => isNewKey).map(({ name, fingerprint }) =>
      warn(
        "identity",
        `the name ${name} has a new key, ${fingerprint}`,
        "Compare it with `fieldhop identity` there.",
      )
    ),
    ...oneWay.map(({ address }) =>
      trouble(
        "neighbours",
        `heard, but one-way: ${address} does not answer`,
        "Move closer, and run `doctor` there to check its firewall.",
      )
    ),
    ...neighbors.filter(({ hiddenMtu }) => hiddenMtu).map((it) =>
      warn(
        "mtu",
        `the link to ${it.address} drops frames of over ${it.hiddenMtu} bytes, though its MTU allows them`,
        `The router sends smaller ones. Look for a bridge, tunnel or driver on ${it.interface} with a lower MTU.`,
      )
    ),
    ...strangers.filter(({ problem }) => problem !== "one_way").map(({ address, problem }) =>
      trouble(
        "neighbours",
        `wrong key: ${address} ${PROBLEMS[problem]}`,
        STRANGER_REMEDY,
      )
    ),
  ];
  if (findings.length > 0) return findings;
  return [
    fail(
      "neighbours",
      "joined, but nobody heard",
      "Check that another node runs within range, with the same network name and channel.",
    ),
  ];
}
