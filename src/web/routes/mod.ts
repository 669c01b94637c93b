// The requests of the web API that go to a router, by method and path.
import type { Route } from "../site.ts";
import { CHAT_ROUTES } from "./chat.ts";
import { DOCTOR_ROUTES } from "./doctor.ts";
import { GUEST_ROUTES } from "./guests.ts";
import { LINK_ROUTES } from "./links.ts";
import { MEASURE_ROUTES } from "./measure.ts";
import { REPORT_ROUTES } from "./report.ts";
import { SERVICE_ROUTES } from "./services.ts";

export const ROUTES: Record<string, Route> = {
  ...CHAT_ROUTES,
  ...DOCTOR_ROUTES,
  ...GUEST_ROUTES,
  ...LINK_ROUTES,
  ...MEASURE_ROUTES,
  ...REPORT_ROUTES,
  ...SERVICE_ROUTES,
};
