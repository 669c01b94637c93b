// The main thread's part in links: changes while the router runs, and the names that tunnels call.
import { lookup } from "node:dns/promises";
import type { Handlers } from "../base/command.ts";
import type { Settings } from "../config/settings.ts";
import type { LINK_COMMANDS } from "../control/link_commands.ts";
import type { LinkChange, LinksReport } from "../control/link_reports.ts";
import type { HelperHandle } from "../host/boundary/calls.ts";
import { tryParseAddress } from "../ip/address.ts";
import type { Routing } from "./routing_thread.ts";

/** `settings` is kept as the helper has them. */
export function linkHandlers(
  settings: Settings,
  helper: HelperHandle,
  routing: Routing,
  /** Resolves once the interfaces that were wanted have their sockets. */
  attached: () => Promise<unknown>,
): Handlers<typeof LINK_COMMANDS> {
  const change = async (verb: "add" | "remove", wanted: LinkChange): Promise<LinksReport> => {
    const { links, sockets } = await helper.changeLinks(verb, wanted);
    const { interfaces, linkTo, acceptLinks } = links;
    Object.assign(settings, { interfaces, link_to: linkTo, accept_links: acceptLinks });
    if (sockets || acceptLinks === undefined) routing.tell("acceptLinks", sockets);
    await routing.ask("setLinks", interfaces, linkTo);
    await attached();
    return links;
  };
  return {
    "links.add": (wanted) => change("add", wanted),
    "links.remove": (wanted) => change("remove", wanted),
  };
}

/** A resolver may take long to fail, so each name is asked for once at a time. */
export function nameResolver(routing: () => Routing): (host: string) => Promise<void> {
  const asked = new Set<string>();
  return async (host) => {
    if (asked.has(host)) return;
    asked.add(host);
    try {
      const found = await lookup(host, { all: true });
      const addresses = found.flatMap(({ address }) => tryParseAddress(address) ?? []);
      routing().tell("resolved", host, addresses, undefined);
    } catch (error) {
      routing().tell("resolved", host, [], (error as { code?: string }).code ?? "no answer");
    } finally {
      asked.delete(host);
    }
  };
}
