// Which changes to its links a running router may ask for. Whoever may use the control socket can
// cause these, so none takes a radio, a low port, or an interface that has another job.
import { Failure } from "../../base/failure.ts";
import { linkChange, MAX_LINKS } from "../../config/links.ts";
import { readSettings, requireTunnelsPossible, type Settings } from "../../config/settings.ts";
import { without } from "../../config/toml_file.ts";
import type { LinkChange } from "../../control/link_reports.ts";
import { overlaps } from "../../ip/prefix.ts";
import { recallSettings, rememberSettings } from "../state/remembered.ts";
import { listLinks } from "../system/links.ts";
import { type Verb, withChange } from "./link_settings.ts";
import { REFUSED } from "./requests.ts";

const FIRST_FREE_PORT = 1024;

export interface Present {
  /** With every interface that is in use. */
  readonly settings: Settings;
  /** Those that `join` has set up. */
  readonly radios: readonly string[];
  readonly tun: string;
  readonly guests?: string;
  /** The port that root itself has named, if any. */
  readonly grantedPort?: number;
}

export function checkedChange(verb: Verb, given: LinkChange, present: Present): LinkChange {
  const change = linkChange.safeParse(given).data;
  if (!change || (verb !== "add" && verb !== "remove")) throw REFUSED;
  if (!change.interfaces?.length && !change.linkTo?.length && change.acceptLinks === undefined) {
    throw new Failure(
      "No link is named",
      `Give an interface, --link-to HOST:PORT or --accept-links PORT, as in \`fieldhop links ${verb} eth0\`.`,
    );
  }
  (verb === "add" ? checkAdding : checkRemoving)(change, present);
  return change;
}

function checkAdding(change: LinkChange, present: Present): void {
  const { settings, grantedPort } = present;
  const { interfaces = [], acceptLinks: port } = change;
  for (const name of interfaces) if (!settings.interfaces.includes(name)) checkFree(name, present);
  const after = { ...settings, ...withChange(settings, "add", change, false) };
  requireTunnelsPossible(after);
  if (Math.max(after.link_to.length, after.extra_interfaces.length) > MAX_LINKS) {
    throw new Failure(`A router takes at most ${MAX_LINKS} such links`, "Remove one first.");
  }
  if (port === undefined || port === settings.accept_links) return;
  if (settings.accept_links !== undefined) {
    throw new Failure(
      `This router accepts links on port ${settings.accept_links} already`,
      `One port serves every caller. To move it, first run \`fieldhop links remove --accept-links ${settings.accept_links}\`.`,
    );
  }
  if (port < FIRST_FREE_PORT && port !== grantedPort) {
    throw new Failure(
      `Port ${port} is one that only root may open, and a running router is not root`,
      `Choose one from ${FIRST_FREE_PORT} up, or start the router with --accept-links ${port}.`,
    );
  }
}

function checkFree(name: string, { settings, tun, guests }: Present): void {
  const links = listLinks();
  const link = links.find((it) => it.name === name);
  if (!link) {
    const others = links.map((it) => it.name).filter((it) => it !== "lo" && it !== tun);
    throw new Failure(
      `There is no interface named ${name}`,
      `Name one of this host's (${others.join(", ")}).`,
    );
  }
  const isLan = link.addresses.some((own) => settings.clients.some((it) => overlaps(it, own)));
  const job = name === "lo"
    ? "the loopback device"
    : name === tun
    ? "the mesh's own device"
    : name === settings.gateway
    ? "this gateway's uplink"
    : name === guests
    ? "the guests' interface"
    : isLan && "the LAN of --client";
  if (job) throw new Failure(`${name} is ${job}`, "Name an interface on which other routers are.");
}

function checkRemoving(
  { interfaces = [], linkTo = [], acceptLinks }: LinkChange,
  { settings, radios }: Present,
): void {
  const radio = interfaces.find((it) => radios.includes(it));
  if (radio !== undefined) {
    throw new Failure(
      `${radio} is a radio that \`join\` has set up`,
      "`fieldhop leave` gives it back.",
    );
  }
  const stray = interfaces.find((it) => !settings.interfaces.includes(it)) ??
    linkTo.find((it) => !settings.link_to.includes(it)) ??
    (acceptLinks === settings.accept_links ? undefined : acceptLinks);
  if (stray === undefined) return;
  const all = [
    ...settings.interfaces,
    ...settings.link_to.map((it) => `--link-to ${it}`),
    ...settings.accept_links === undefined ? [] : [`--accept-links ${settings.accept_links}`],
  ];
  throw new Failure(
    typeof stray === "number"
      ? `This router accepts no links on port ${stray}`
      : `${stray} is not one of this router's links`,
    `It has ${all.join(", ") || "none"}.`,
  );
}

/** Changes the remembered network in the same way, and in no other. False if there is none. */
export async function rememberChange(
  stateDir: string,
  verb: Verb,
  change: LinkChange,
): Promise<boolean> {
  const stored = await recallSettings(stateDir);
  if (!stored) return false;
  const { joins, isOpen, settings: values } = stored;
  const before = readSettings({ values, locate: () => `Remembered in ${stateDir}` });
  const after = withChange(before, verb, change, joins);
  // Earlier releases refuse a key that they do not know, so none is stored without need.
  const needed = Object.entries(after).filter(([, it]) => Array.isArray(it) ? it.length > 0 : it);
  const gone = verb === "remove" ? change.interfaces ?? [] : [];
  await rememberSettings(stateDir, joins, isOpen, {
    ...without(values, Object.keys(after)),
    ...Object.fromEntries(needed),
    ...values.link_rates ? { link_rates: without(values.link_rates as typeof values, gone) } : {},
  });
  return true;
}
