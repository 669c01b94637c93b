// Flags that several commands share, and their way into the settings schema.
import { dirname, resolve } from "node:path";
import { type Command, Option } from "commander";
import { Failure } from "../base/failure.ts";
import { DEFAULT_STATE_DIR } from "../config/paths.ts";
import type { Settings } from "../config/settings.ts";
import type { Source, Table } from "../config/toml_file.ts";
import { ControlClient } from "../control/client.ts";

export interface RouterFlags {
  stateDir?: string;
  config?: string;
  json?: boolean;
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** What is not a number stays text, for the schema to refuse by name. */
export function numeric(text: string): number | string {
  return text.trim() !== "" && !isNaN(Number(text)) ? Number(text) : text;
}

/** Where the parsed options hold the value of a flag such as "--some-flag <value>". */
export function keyOfFlag(flags: string): string {
  return new Option(flags).attributeName();
}

export function withRouterFlags(command: Command): Command {
  return command
    .option("--state-dir <dir>", `state and control socket (default: ${DEFAULT_STATE_DIR})`)
    .option("--config <file>", "a TOML settings file; flags override it");
}

export interface LinkFlags {
  linkTo?: string[];
  acceptLinks?: number | string;
}

export function withLinkFlags(command: Command): Command {
  return command
    .option(
      "--link-to <host:port>",
      "a tunnel to a router that accepts links, over any network; may be repeated",
      collect,
    )
    .option("--accept-links <port>", "the UDP port at which other routers' tunnels end", numeric);
}

export function withExamples(command: Command, ...examples: string[]): Command {
  return command.addHelpText("after", `\nExamples:\n${examples.map((e) => `  ${e}`).join("\n")}`);
}

export function commandLine(values: Table): Source {
  return { values, locate: () => "On the command line" };
}

/** `--set a.b=value`, where the value is TOML or else plain text. */
export async function assignments(settings: string[] = []): Promise<Source[]> {
  const { parse } = await import("smol-toml");
  return settings.map((setting) => {
    const [, key, value] = setting.match(/^([\w-]+(?:\.[\w-]+)*)\s*=\s*(.*)$/) ?? [];
    if (!key) {
      throw new Failure(
        `--set ${setting} is not an assignment`,
        "Write it as in --set aodv.max_hopcount=10.",
      );
    }
    try {
      return commandLine(parse(`${key} = ${value}`));
    } catch {
      return commandLine(parse(`${key} = ${JSON.stringify(value)}`));
    }
  });
}

/** The settings file, if there is one, and then the flags. */
export async function sourcesOf(flags: RouterFlags, ...others: Source[]): Promise<Source[]> {
  const { readTomlFile } = await import("../config/toml_file.ts");
  const sources = [commandLine({ state_dir: flags.stateDir }), ...others];
  if (flags.config === undefined) return sources;
  const file = readTomlFile(flags.config);
  // A path in a file means the same from whatever folder the command is run.
  for (const key of ["state_dir", "key_file", "passphrase_file"]) {
    const path = file.values[key];
    if (path && typeof path === "string") file.values[key] = resolve(dirname(flags.config), path);
  }
  return [file, ...sources];
}

/** The schema is loaded only when needed, which keeps the listing commands quick. */
export async function loadSettings(flags: RouterFlags, ...others: Source[]): Promise<Settings> {
  return (await import("../config/settings.ts")).readSettings(...await sourcesOf(flags, ...others));
}

export async function connect(flags: RouterFlags): Promise<ControlClient> {
  const fromFile = flags.config === undefined ? undefined : (await loadSettings(flags)).state_dir;
  return new ControlClient(flags.stateDir ?? fromFile ?? DEFAULT_STATE_DIR);
}
