// The requests that examine a path or the whole mesh.
import type { Route } from "../site.ts";

export const DOCTOR_ROUTES: Record<string, Route> = {};
