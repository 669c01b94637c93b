// The requests that add and remove links.
import { z } from "zod";
import type { LinkChange } from "../../control/link_reports.ts";
import { jsonOf } from "../../http/request.ts";
import type { Route } from "../site.ts";

/** The router checks the values, and says what is wrong with one. */
const change = z.object({
  interfaces: z.array(z.string().max(300)).max(64).optional(),
  linkTo: z.array(z.string().max(300)).max(64).optional(),
  acceptLinks: z.union([z.number(), z.string().max(300)]).optional(),
});

export const LINK_ROUTES: Record<string, Route> = {
  "POST /links/add": async (request, { control }) =>
    await control.ask("links.add", await jsonOf(request, change) as LinkChange),
  "POST /links/remove": async (request, { control }) =>
    await control.ask("links.remove", await jsonOf(request, change) as LinkChange),
};
