// The requests for services.
import { z } from "zod";
import { jsonOf } from "../../http/request.ts";
import type { Route } from "../site.ts";

/** A search that finds nothing goes through all its attempts. */
const SEARCH_TIMEOUT = 60_000;

const service = z.object({ service: z.string().max(1000) });
const offer = service.extend({ title: z.string().max(1000).optional() });

export const SERVICE_ROUTES: Record<string, Route> = {
  async "POST /locate"(request, { control }) {
    const wanted = await jsonOf(request, z.object({ service: z.string() }));
    return await control.askExtension("locate", wanted, SEARCH_TIMEOUT);
  },
  "POST /services/survey": (_request, { control }) =>
    control.askExtension("services.survey", undefined, SEARCH_TIMEOUT),
  "GET /services/own": (_request, { control }) => control.askExtension("services.own"),
  "POST /services/add": async (request, { control }) =>
    await control.askExtension("services.add", await jsonOf(request, offer)),
  "POST /services/remove": async (request, { control }) =>
    await control.askExtension("services.remove", await jsonOf(request, service)),
};
