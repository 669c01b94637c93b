// The web APIs' error responses.
import type { z } from "zod";
import { Failure, reasonOf } from "../base/failure.ts";

/** The body of every refusal. A page shows `error` and `remedy` as they are. */
export interface Problem {
  error: string;
  remedy: string;
  /** The cause in technical words, for whoever writes a client. */
  detail?: string;
}

export class Refusal extends Failure {
  constructor(readonly status: number, cause: string, remedy: string, readonly detail?: string) {
    super(cause, remedy);
  }
}

export function problemOf(error: unknown): Problem {
  if (!(error instanceof Failure)) {
    return { error: "Something went wrong", remedy: "Try again.", detail: reasonOf(error) };
  }
  const detail = error instanceof Refusal && error.detail;
  return { error: error.message, remedy: error.remedy, ...detail && { detail } };
}

export function refuse(error: unknown): Response {
  const status = error instanceof Refusal ? error.status : error instanceof Failure ? 409 : 500;
  return Response.json(problemOf(error), { status });
}

/** A page makes such a request only if it has been open since another release. */
const RELOAD = "Reload the page.";

export const NO_SUCH_REQUEST = new Refusal(404, "There is no such request", RELOAD);

export function malformed(reason: string, detail?: string): Refusal {
  return new Refusal(400, `The request was not understood: ${reason}`, RELOAD, detail);
}

export function check<T>(schema: z.ZodType<T>, value: unknown): T {
  const { success, data, error } = schema.safeParse(value);
  if (success) return data;
  const [{ path, message }] = error.issues;
  const field = path.find((it) => typeof it === "string") ?? "content";
  throw malformed(`its ${field} is missing or wrong`, [...path, message].join(": "));
}

export function checkJson<T>(schema: z.ZodType<T>, text: unknown): T {
  try {
    return check(schema, JSON.parse(String(text)));
  } catch (error) {
    throw error instanceof SyntaxError ? malformed("it is not JSON") : error;
  }
}
