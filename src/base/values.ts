// The kinds of value that settings take. Each error completes the sentence "Give …".
import { z } from "zod";

/** One label of a host name, so it is safe in a terminal, a file and a resolver. */
export const NODE_NAME = /^[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?$/;

export const capacity = count(1, 1_000_000);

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

export const anyText = z.string({ error: "text" });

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
  return parsed(
    (input) => {
      const [, amount, unit] = input.match(/^(\d+(?:\.\d+)?) ?(ms|s|min|h)$/) ?? [];
      const time = Number(amount) * UNITS[unit];
      return time >= min && time <= max ? time : undefined;
    },
    `a time with its unit, such as "250ms" or "5s", from ${min}ms to ${
      max < UNITS.h ? `${max}ms` : `${max / UNITS.h}h`
    }`,
  );
}

const RATE_FORM = 'a rate with its unit, such as "500kbit" or "2Mbit", from 1kbit to 100Gbit';

const KILOBITS: Record<string, number> = { k: 1, m: 1e3, g: 1e6 };

/** In kbit/s, of any size. "MBps" is refused, since it may mean octets. */
export const anyRate = parsed((input) => {
  const [, amount, prefix] = input.match(/^(\d+(?:\.\d+)?) ?([kmgKMG])(?:[bB]it(?:\/s)?|bps)$/) ??
    [];
  return amount === undefined
    ? undefined
    : Math.round(Number(amount) * KILOBITS[prefix.toLowerCase()]);
}, RATE_FORM);

export const rate = anyRate.refine((value) => value >= 1 && value <= 1e8, { error: RATE_FORM });

export const { object, strictObject } = z;

/** A schema for each key of `T`. */
export type Fields<T> = { [K in keyof T]-?: z.ZodType<T[K]> };

export function list<T, In>(item: z.ZodType<T, In>): z.ZodArray<z.ZodType<T, In>> {
  return z.array(item, { error: 'a list in square brackets, such as ["one", "two"]' });
}

/** A table whose keys are those of `defaults`, written in snake case. */
export function section<T extends object>(
  defaults: T,
  fields: Fields<T>,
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

/** A person's name: in any script, but with nothing that is unseen or that reorders the text beside it. */
export const DISPLAY_NAME = /^(?:[^\p{C}\p{Zl}\p{Zp}]|[\u200c\u200d]){0,40}$/u;
