// The requests for services.
import { z } from "zod";
import { jsonOf } from "../../http/request.ts";
import type { Route } from "../site.ts";

/** A search that finds nothing goes through all its attempts. */
const LOCATE_TIMEOUT = 60_000;

export const SERVICE_ROUTES: Record<string, Route> = {
  async "POST /locate"(request, { control }) {
    const wanted = await jsonOf(request, z.object({ service: z.string() }));
    return await control.askExtension("locate", wanted, LOCATE_TIMEOUT);
  },
};
