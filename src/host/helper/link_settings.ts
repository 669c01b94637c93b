// The settings that `links add` and `links remove` change.
import type { LinkChange } from "../../control/link_reports.ts";
import type { Settings } from "../../config/settings.ts";

export type LinkSettings = Pick<
  Settings,
  "interfaces" | "extra_interfaces" | "link_to" | "accept_links"
>;

export type Verb = "add" | "remove";

/** Under `join` the first interface is the radio that root takes over, so it always stays. */
export function withChange(
  before: LinkSettings,
  verb: Verb,
  { interfaces = [], linkTo = [], acceptLinks }: LinkChange,
  joins: boolean,
): LinkSettings {
  if (verb === "add") {
    const added = interfaces.filter((it) => !before.interfaces.includes(it));
    return {
      interfaces: before.interfaces,
      extra_interfaces: [...new Set([...before.extra_interfaces, ...added])],
      link_to: [...new Set([...before.link_to, ...linkTo])],
      accept_links: acceptLinks ?? before.accept_links,
    };
  }
  const stays = (name: string) => !interfaces.includes(name);
  return {
    interfaces: before.interfaces.filter((it, index) => stays(it) || (joins && index === 0)),
    extra_interfaces: before.extra_interfaces.filter(stays),
    link_to: before.link_to.filter((it) => !linkTo.includes(it)),
    accept_links: acceptLinks === before.accept_links ? undefined : before.accept_links,
  };
}
