// The kinds of value that name links, in the settings and in `links add`.
import { count, list, parsed, strictObject, text } from "../base/values.ts";
import { tryParseTarget } from "./server.ts";

/** Of tunnels that one router calls, and of interfaces that it is given later. */
export const MAX_LINKS = 32;

export const interfaceName = text(
  /^[^\s/:"\\*\0\uFFFD]{1,15}$/,
  "an interface's name, as `ip link` shows it",
);

export const interfaceNames = list(interfaceName).transform((names) => [...new Set(names)]);

export const linkTargets = list(
  parsed(
    tryParseTarget,
    "a host and a UDP port, such as base.example.org:4500 or [2001:db8::1]:4500",
  ),
).max(MAX_LINKS, { error: `at most ${MAX_LINKS} of them` }).transform((all) => [...new Set(all)]);

export const linkPort = count(1, 65_535);

export const linkChange = strictObject({
  interfaces: interfaceNames.optional(),
  linkTo: linkTargets.optional(),
  acceptLinks: linkPort.optional(),
});
