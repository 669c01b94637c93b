// The links to the neighbours, and a path's speed.
import type { JSX } from "preact";
import type { Api } from "../api.ts";
import type { Live } from "../live.ts";
import type { Graph } from "./graph.ts";

export function Links(_: { api: Api; live: Live; graph: Graph }): JSX.Element | null {
  return null;
}
