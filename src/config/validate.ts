// Checks values against a schema, and words the first problem with the place that it comes from.
import { z } from "zod";
import { Failure } from "../base/failure.ts";
import { isTable, type Path, type Source, type Table, valueAt } from "./toml_file.ts";

/** The error of a setting whose wrong value may be a secret, and so is never quoted. */
export const SECRET_HINT = "true to be asked for it, or put the words in a passphrase_file";

/** Later sources win. `example` names the file that lists every key. */
export function validate<T>(schema: z.ZodType<T>, sources: Source[], example: string): T {
  const values = mergedValues(sources);
  const result = schema.safeParse(values);
  if (result.success) return result.data;

  const { issues } = result.error;
  // A misspelt key is the likely cause of whatever else is wrong.
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  const isUnknown = issue.code === "unrecognized_keys";
  const path = isUnknown ? [...issue.path, issue.keys[0]] : issue.path;
  const source = sources.findLast((source) => valueAt(source.values, path) !== undefined);
  const place = source ? `${source.locate(path)}: ` : "";
  if (isUnknown) {
    const homes = tablesWith(
      z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }),
      issue.keys[0],
    )
      .map((table) =>
        table.length > 0 ? `under [${table.join(".")}]` : "at the top, before any [table]"
      );
    throw new Failure(
      `${place}unknown setting ${JSON.stringify(nameOf(path))}`,
      homes.length > 0
        ? `${issue.keys[0]} belongs ${homes.join(", or ")}.`
        : `Correct or remove it. ${example} lists every setting.`,
    );
  }
  const value = valueAt(values, path);
  const shown = issue.message === SECRET_HINT ? "the secret itself" : JSON.stringify(value);
  const found = value === undefined
    ? "needs a value"
    : `cannot be ${shown.length > 200 ? `${shown.slice(0, 200)}…` : shown}`;
  throw new Failure(`${place}${nameOf(path)} ${found}`, `Give ${issue.message}.`);
}

export function mergedValues(sources: Source[]): Table {
  return sources.map((source) => source.values).reduce(merge, {});
}

/** The tables of a JSON Schema that have this key. */
function tablesWith(schema: unknown, key: string, path: string[] = []): string[][] {
  const properties = valueAt(schema, ["properties"]);
  return Object.entries(isTable(properties) ? properties : {}).flatMap((
    [name, inner],
  ) => [...name === key ? [path] : [], ...tablesWith(inner, key, [...path, name])]);
}

function nameOf(path: Path): string {
  return path.filter((key) => typeof key === "string").join(".");
}

function merge(base: Table, over: Table): Table {
  const entries = Object.entries(over).filter(([, value]) => value !== undefined).map(
    ([key, value]) => [key, isTable(value) && isTable(base[key]) ? merge(base[key], value) : value],
  );
  return { ...base, ...Object.fromEntries(entries) };
}
