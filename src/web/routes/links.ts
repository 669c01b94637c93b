// The requests that add and remove links.
import { z } from "zod";
import { linkChange } from "../../config/links.ts";
import type { LinkChange } from "../../control/link_reports.ts";
import { Refusal } from "../../http/refusal.ts";
import { jsonOf } from "../../http/request.ts";
import type { Route } from "../site.ts";

const change = z.object({
  interfaces: z.array(z.string().max(300)).max(64).optional(),
  linkTo: z.array(z.string().max(300)).max(64).optional(),
  acceptLinks: z.union([z.number(), z.string().max(300)]).optional(),
});

const WRONG: Record<string, string> = {
  interfaces: "That is not an interface's name",
  linkTo: "That is not a place to call",
  acceptLinks: "That is not a port",
};

/** The values were typed, so one that is wrong is named as the form knows it. */
async function changeOf(request: Request): Promise<LinkChange> {
  const { data, error } = linkChange.safeParse(await jsonOf(request, change));
  if (data) return data;
  const [{ path: [field], message }] = error.issues;
  throw new Refusal(400, WRONG[String(field)], `Give ${message}.`);
}

export const LINK_ROUTES: Record<string, Route> = {
  "POST /links/add": async (request, { control }) =>
    await control.ask("links.add", await changeOf(request)),
  "POST /links/remove": async (request, { control }) =>
    await control.ask("links.remove", await changeOf(request)),
};
