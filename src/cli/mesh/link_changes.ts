// `links add` and `links remove`.
import type { Command } from "commander";

export function addLinkChanges(_links: Command): void {}
