import { parse, TomlError } from "smol-toml";
import { Failure } from "../base/failure.ts";
import { decodeText, readBytes } from "./text.ts";

export type Table = Record<string, unknown>;
export type Path = readonly PropertyKey[];

/** Values from one place, which can say where each of them stands. */
export interface Source {
  readonly values: Table;
  locate(path: Path): string;
}

export function isTable(value: unknown): value is Table {
  return typeof value === "object" && value !== null && !Array.isArray(value) &&
    !(value instanceof Date);
}

export function without(table: Table, keys: string[]): Table {
  return Object.fromEntries(Object.entries(table).filter(([key]) => !keys.includes(key)));
}

export function valueAt(root: unknown, path: Path): unknown {
  return path.reduce(
    (value, key) =>
      typeof value === "object" && value !== null && Object.hasOwn(value, key)
        ? (value as Record<PropertyKey, unknown>)[key]
        : undefined,
    root,
  );
}

export function readTomlFile(file: string): Source {
  const text = decodeText(readBytes(file));
  let values: Table;
  try {
    values = parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const reason = error.message.split("\n")[0].replace("Invalid TOML document: ", "");
    // Only the key is quoted, since the line may hold a secret.
    const key = text.split("\n")[error.line - 1]?.match(/^\s*([\w.-]+)\s*=/)?.[1];
    throw new Failure(
      `${file}, line ${error.line}: ${key ? `the setting ${key}` : "this"} is not TOML: ${reason}`,
      'Write each setting once, as key = value, with text and times in straight quotes: "5s".',
    );
  }
  return { values, locate: (path) => `${file}, line ${lineOf(text, path)}` };
}

/** Lines that only look like statements, inside a value that spans lines, cost a parse each. */
const MAX_PARSES = 100;

/** The parser keeps no positions, so this bisects for the statement that first brings the key in. */
function lineOf(text: string, path: Path): number {
  const lines = text.split("\n");
  const starts = lines.flatMap((line, index) => /^\s*(\[|[^#]*=)/.test(line) ? index : []);
  let found = 0;
  for (let parses = 0; starts.length > 0 && parses < MAX_PARSES; parses++) {
    const middle = starts.length >> 1;
    try {
      if (valueAt(parse(lines.slice(0, starts[middle]).join("\n")), path) !== undefined) {
        starts.length = middle;
      } else found = starts.splice(0, middle + 1).at(-1)!;
    } catch {
      starts.splice(middle, 1);
    }
  }
  return found + 1;
}
