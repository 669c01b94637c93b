import { script, until } from "./lab.ts";

/** Serves HTTP in a node, at every address unless one is given. */
export async function serve(node, ports, host = "::") {
  const server = node.spawn([...script("tests/support/web_server.ts"), host, ...ports.map(String)]);
  await until("the web server", () => server.output.includes("listening"));
  return server;
}

/** What the mesh offers, as a node finds it now. */
export const survey = (node) => node.control.ask("services.survey", undefined, 60_000);
