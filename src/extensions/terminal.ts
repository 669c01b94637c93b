// What an extension adds to the `fieldhop` command, as data that src/cli puts to use.
import type { Asker } from "../base/command.ts";

/** A line, or a table. */
export type Text = string | (string | number)[][];

/** The router ends a search itself, sooner or later by its settings. */
export const SEARCH_PATIENCE = 3_600_000;

export interface Terminal<
  Commands = unknown,
  Event extends { type: string } = { type: string },
  RouteFields = object,
> {
  readonly commands: readonly Listing<Commands>[];
  /** Flags of `up` and `join`. Each may be repeated, and fills the list of one setting. */
  readonly runFlags?: readonly { flags: string; description: string; setting: string }[];
  readonly events?: { readonly types: readonly string[]; format(event: Event): string };
  /** A line for `routes` to show under this route. */
  routeNote?(route: RouteFields): string | undefined;
}

/** A command that asks a running router. Each also takes --json, --state-dir and --config. */
export interface Listing<Commands> {
  readonly name: string;
  readonly description: string;
  readonly argument?: readonly [name: string, description: string];
  /** After the argument, any number of words. */
  readonly words?: readonly [name: string, description: string];
  /** `conflicts` names other options, in camel case. */
  readonly options?: readonly { flags: string; description: string; conflicts?: string[] }[];
  readonly examples: readonly string[];
  readonly subcommands?: readonly Listing<Commands>[];
  run(router: Asker<Commands>, given: Typed): Promise<Outcome>;
}

/** What the user typed. */
export interface Typed {
  readonly argument: string | undefined;
  /** Joined by spaces. */
  readonly words: string;
  /** The address itself, or the first one of the node with that name. */
  address(nameOrAddress: string): Promise<string>;
  has(option: string): boolean;
  value(option: string): string | undefined;
}

export interface Outcome {
  /** For --json. */
  readonly report: unknown;
  readonly text: Text;
  /** For the standard error, with --json too. */
  readonly warnings?: readonly { text: string; remedy: string }[];
  /** Makes the exit status 1. */
  readonly hasFailed?: boolean;
}
