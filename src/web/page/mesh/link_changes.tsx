// The interfaces and tunnels that the router uses, to add and remove.
import type { JSX } from "preact";
import type { Api } from "../api.ts";
import type { Live } from "../live.ts";
import type { Graph } from "./graph.ts";

export function LinkChanges(_: { api: Api; live: Live; graph: Graph }): JSX.Element | null {
  return null;
}
