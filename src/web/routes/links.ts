// The requests that add and remove links.
import type { Route } from "../site.ts";

export const LINK_ROUTES: Record<string, Route> = {};
