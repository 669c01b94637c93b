// Reads what `deno test` printed, and adds it up.
import { stripVTControlCharacters } from "node:util";
import type { Ending } from "./process.ts";

/** A failed test's line, and its error up to the source that is quoted or the stack. */
const ERROR = / => \S+:(\d+):\d+\nerror: ([^]*?)\n(?:.*\n +\^| +at )/g;
/** The last line of the shell's `times`: its children's, as user and in the kernel. */
const TIMES = /(\d+)m([\d.,]+)s (\d+)m([\d.,]+)s\n$/;
const MAX_CAUSE = 240;

export interface Counts {
  readonly passed: number;
  readonly failed: number;
  readonly skipped: number;
}

export interface Result extends Counts, Ending {
  readonly name: string;
  /** The reason for each test that --quick left out. */
  readonly leftOut: string[];
}

/** Steps are not counted. A process that fails without naming a test counts as one failure. */
export function readResult(name: string, { code, output }: Ending): Result {
  const text = stripVTControlCharacters(output);
  const summary = text.match(/^(ok|FAILED) \| \d+ passed.*/gm)?.at(-1) ?? "";
  const count = (word: string) => Number(summary.match(`(\\d+) ${word}`)?.[1] ?? 0);
  return {
    name,
    code,
    output,
    passed: count("passed"),
    failed: Math.max(count("failed"), code === 0 ? 0 : 1),
    skipped: count("ignored"),
    leftOut: [...text.matchAll(/ \[left out: (.+)\] \.\.\. ignored/g)].map(([, reason]) => reason),
  };
}

export function formatCounts(results: Counts[]): string {
  const sum = (key: keyof Counts) => results.reduce((sum, it) => sum + it[key], 0);
  const skipped = sum("skipped") > 0 ? `, ${sum("skipped")} skipped` : "";
  return `${sum("passed")} passed, ${sum("failed")} failed${skipped}`;
}

export function formatProgress(result: Result, seconds: number): string {
  const { name, passed, failed, skipped, output } = result;
  const [, ...times] = output.match(TIMES) ?? [];
  const used = times.reduce(
    (sum, it, at) => sum + Number(it.replace(",", ".")) * (at % 2 ? 1 : 60),
    0,
  );
  const [clock, processor] = [seconds, used].map((it) => it.toFixed(0).padStart(3));
  const verdict = failed > 0 ? "FAILED" : passed > 0 || skipped === 0 ? "ok" : "skipped";
  return `${verdict.padEnd(8)}${clock} s, ${processor} of CPU  ${name}`;
}

/** All the output of the files that skipped a test by their own choice, and of those that failed. */
export function formatDetails(results: Result[]): string[] {
  const skipping = results.filter((it) => it.failed === 0 && it.skipped > it.leftOut.length);
  return [...skipping, ...results.filter((it) => it.failed > 0)]
    .map(({ name, code, output }) => `\n=== ${name} (exit code ${code})\n${output.trimEnd()}`);
}

export function formatLeftOut(results: Result[]): string[] {
  return [...Map.groupBy(results.flatMap(({ leftOut }) => leftOut), (reason) => reason)]
    .map(([reason, { length }]) => `--quick left out tests that ${reason}: ${length}`);
}

/** A line for each failure, since a log that is cut short keeps only its end. */
export function formatFailures(results: Result[]): string[] {
  return results.filter(({ failed }) => failed > 0).flatMap(({ name, output }) => {
    const causes = [...stripVTControlCharacters(output).matchAll(ERROR)].map(([, line, error]) =>
      `Failed: ${name}:${line}: ${error.replace(/\s+/g, " ").slice(0, MAX_CAUSE)}`
    );
    return causes.length > 0 ? causes : [`Failed: ${name}`];
  });
}
