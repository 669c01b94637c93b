// The requests that examine a path or the whole mesh. Each has every node measure its links.
import { z } from "zod";
import { EXAMINATION_TIMEOUT } from "../../control/reach_reports.ts";
import { jsonOf } from "../../http/request.ts";
import type { Route } from "../site.ts";

export const DOCTOR_ROUTES: Record<string, Route> = {
  "POST /doctor/mesh": (_request, { control }) =>
    control.ask("doctor.mesh", undefined, EXAMINATION_TIMEOUT),
  async "POST /doctor/path"(request, { control }) {
    const wanted = await jsonOf(request, z.object({ name: z.string() }));
    return await control.ask("doctor.path", wanted, EXAMINATION_TIMEOUT);
  },
};
