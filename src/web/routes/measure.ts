// The requests that measure a link or a path.
import type { Route } from "../site.ts";

export const MEASURE_ROUTES: Record<string, Route> = {};
