// Which Fieldhop this is. Only files are read: git may be absent, and refuses root in a user's clone.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import manifest from "../../deno.json" with { type: "json" };
import { IS_BUNDLED } from "./workers.ts";

export interface Build {
  readonly version: string;
  /** Absent in a copy of the source that git did not make. */
  readonly commit?: string;
  /** The commit's, in seconds. Only a stamp has it. */
  readonly time?: number;
}

/** It lies beside this code. `git archive` fills it in, and a package has its own. */
export const STAMP = "stamp.txt";

const HASH = /^[0-9a-f]{40,64}$/;

function read(...path: string[]): string {
  try {
    return readFileSync(resolve(...path), "utf8").trim();
  } catch {
    return "";
  }
}

/** See gitrepository-layout(5). In a worktree `.git` is a file, and the branches lie elsewhere. */
function headOf(clone: string): string | undefined {
  const own = resolve(clone, read(clone, ".git").match(/^gitdir: (.+)/)?.[1] ?? ".git");
  const common = resolve(own, read(own, "commondir"));
  const head = read(own, "HEAD");
  const branch = head.match(/^ref: (.+)/)?.[1];
  const commit = !branch ? head : read(common, branch) ||
    read(common, "packed-refs").split("\n").find((it) => it.endsWith(` ${branch}`))?.split(" ")[0];
  return commit?.match(HASH)?.[0];
}

export function readBuild(): Build {
  const [{ version }, here] = [manifest, import.meta.dirname];
  // A library that is imported from the web has no folder.
  if (here === undefined) return { version };
  const [commit, time] = read(here, STAMP).split(" ");
  if (HASH.test(commit)) return { version, commit, time: Number(time) };
  return { version, commit: IS_BUNDLED ? undefined : headOf(resolve(here, "../..")) };
}

export const shortCommit = (commit: string): string => commit.slice(0, 7);

/** As in "0.3.0+34e0489", which is one word and a semantic version. */
export function formatBuild({ version, commit }: Build): string {
  return commit ? `${version}+${shortCommit(commit)}` : version;
}
