// The kinds of value that settings take. Each error completes the sentence "Give …".
import { z } from "zod";
import { isRoutableUnicast } from "../ip/address.ts";
import { type Prefix, tryParsePrefix } from "../ip/prefix.ts";

/** One label of a host name, so it is safe in a terminal, a file and a resolver. */
export const NODE_NAME = /^[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?$/;

export const flag = z.boolean({ error: "true or false, without quotes" });

export function count(min: number, max: number): z.ZodType<number, number> {
  const error = `a whole number from ${min} to ${max}`;
  return z.int({ error }).min(min, { error }).max(max, { error });
}

export function amount(min: number, max: number): z.ZodType<number, number> {
  const error = `a number from ${min} to ${max}`;
  return z.number({ error }).min(min, { error }).max(max, { error });
}

export function choice<const T extends string>(...names: [T, ...T[]]): z.ZodType<T, T> {
  return z.enum(names, { error: names.map((name) => `"${name}"`).join(" or ") });
}

export function text(pattern: RegExp, error: string): z.ZodString {
  return z.string({ error }).regex(pattern, { error });
}

export const path = text(/^[^\0\uFFFD]+$/, "a path, in a file saved as UTF-8 or UTF-16");

/** Text that `read` makes something of. */
export function parsed<T>(
  read: (text: string) => T | undefined,
  error: string,
): z.ZodType<T, string> {
  return z.string({ error }).transform((input, context) => {
    const value = read(input.trim());
    if (value !== undefined) return value;
    context.issues.push({ code: "custom", message: error, input });
    return z.NEVER;
  });
}

const UNITS: Record<string, number> = { ms: 1, s: 1000, min: 60_000, h: 3_600_000 };

/** In milliseconds. A bare number is refused, since it could be either those or seconds. */
export function duration(min = 1, max = 24 * UNITS.h): z.ZodType<number, string> {
  return parsed((input) => {
    const [, amount, unit] = input.match(/^(\d+(?:\.\d+)?) ?(ms|s|min|h)$/) ?? [];
    const time = Number(amount) * UNITS[unit];
    return time >= min && time <= max ? time : undefined;
  }, `a time with its unit, such as "250ms" or "5s", from ${min}ms to ${max / UNITS.h}h`);
}

export function routablePrefix(
  error: string,
  test: (prefix: Prefix) => boolean,
): z.ZodType<Prefix, string> {
  return parsed((input) => {
    const prefix = tryParsePrefix(input);
    return prefix && isRoutableUnicast(prefix.address) && test(prefix) ? prefix : undefined;
  }, error);
}

export function list<T, In>(item: z.ZodType<T, In>): z.ZodArray<z.ZodType<T, In>> {
  return z.array(item, { error: 'a list in square brackets, such as ["one", "two"]' });
}

/** A table whose keys are those of `defaults`, written in snake case. */
export function section<T extends object>(
  defaults: T,
  fields: { [K in keyof T]: z.ZodType<T[K]> },
): z.ZodType<T, Record<string, unknown> | undefined> {
  const keys = Object.keys(defaults) as (keyof T & string)[];
  const shape = Object.fromEntries(keys.map((key) => [snakeCase(key), fields[key].optional()]));
  return z.strictObject(shape, { error: "a table, under a heading in square brackets" })
    .transform((given) =>
      Object.fromEntries(keys.map((key) => [key, given[snakeCase(key)] ?? defaults[key]])) as T
    )
    .prefault({});
}

export function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}
