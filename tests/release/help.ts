// A build's commands, arguments, flags and defaults, as its `--help` shows them.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { evaluate } from "../support/release.ts";

/** Runs a command that needs no router, and returns what it printed. */
export async function output({ command: [program, ...start] }, ...args) {
  return (await promisify(execFile)(program, [...start, ...args], { timeout: 120_000 })).stdout;
}

/** The first column of the entries under a heading. */
function entries(help, heading) {
  const section = help.split("\n\n").find((it) => it.startsWith(`${heading}:`)) ?? "";
  return [...section.matchAll(/^ {2}(\S.*?)(?: {2}|$)/gm)].map(([, entry]) => entry);
}

/** Such as "-4", and "--config <>" for one that takes a value, whatever the help calls it. */
function flagsIn(help) {
  return entries(help, "Options").flatMap((entry) => {
    const value = entry.includes("<") ? " <>" : entry.includes("[") ? " []" : "";
    return entry.match(/(?<=^|, )-[\w-]+/g).map((flag) => flag + value);
  });
}

/** How few and how many arguments the usage line allows. */
function arityIn(help) {
  const names = help.split("\n")[0].replace("[options]", "").match(/[<[].*?[>\]]/g) ?? [];
  return {
    fewest: names.filter((name) => name.startsWith("<")).length,
    most: names.some((name) => name.includes("...")) ? Infinity : names.length,
  };
}

/** In one process, since a process for each `--help` takes long. */
const DESCRIBE = `const program = (await load("src/cli/program.ts")).createProgram();
  return [program, ...program.commands].map((command) => ({
    name: command.name(),
    help: command.helpInformation(),
    inputs: [
      ...command.registeredArguments.map((it, index) => [\`argument \${index + 1}\`, it.description, it.defaultValue]),
      ...command.options.map((it) => [it.long, it.description, command.opts()[it.attributeName()]]),
    ],
  }));`;

/** What the help says of each, and what the parser gives where it is left out. */
function defaultsOf(inputs) {
  return Object.fromEntries(inputs.map((
    [name, description, parsed],
  ) => [name, { stated: description.match(/\(default: (.*)\)/)?.[1], parsed }]));
}

async function walk(build) {
  return new Map((await evaluate(build, DESCRIBE)).map((
    { name, help, inputs },
  ) => [name, { flags: flagsIn(help), arity: arityIn(help), defaults: defaultsOf(inputs) }]));
}

const walked = new Map();

/** By name. The program's own flags are under "fieldhop". */
export function commandsOf(build) {
  if (!walked.has(build)) walked.set(build, walk(build));
  return walked.get(build);
}
