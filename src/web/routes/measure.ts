// The requests that measure a link or a path. They send packets, so they are no GETs.
import { z } from "zod";
import { SPEED_TIMEOUT } from "../../control/measure_reports.ts";
import { jsonOf } from "../../http/request.ts";
import type { Route } from "../site.ts";

const LINKS = z.object({ isWatching: z.boolean().optional(), to: z.array(z.string()).optional() });
const SPEED = z.object({
  name: z.string(),
  seconds: z.number().optional(),
  megabytes: z.number().optional(),
});

export const MEASURE_ROUTES: Record<string, Route> = {
  "POST /links/measure": async (request, { control }) =>
    await control.ask("links", await jsonOf(request, LINKS)),
  "POST /speed": async (request, { control }) =>
    await control.ask("speed", await jsonOf(request, SPEED), SPEED_TIMEOUT),
};
