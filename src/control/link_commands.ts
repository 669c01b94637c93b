// The commands that add and remove links. Rows may be added, but never removed or changed.
import { one } from "../base/command.ts";
import { linkChange } from "../config/links.ts";
import type { LinksReport } from "./link_reports.ts";

export const LINK_COMMANDS = {
  /** Each does all that it names, or nothing. */
  "links.add": { takes: linkChange, gives: one<LinksReport>() },
  "links.remove": { takes: linkChange, gives: one<LinksReport>() },
};
