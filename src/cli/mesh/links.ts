// The commands that show and measure links.
import type { Command } from "commander";
import { addLinkChanges } from "./link_changes.ts";

export function addLinks(program: Command): void {
  addLinkChanges(program.command("links").description("show the links to the neighbours"));
}
