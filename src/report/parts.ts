// The parts of a report that a router gives. None is a file of the state directory but the log.
import { readBuild } from "../base/version.ts";
import type { ControlClient } from "../control/client.ts";
import type { Part } from "./archive.ts";

/** What the caller can find out by itself, with the router on or off. The router is asked otherwise. */
export interface Sources {
  host?(): unknown;
  doctor(): unknown;
  /** These two are for when the router does not answer. */
  settings?(): unknown;
  log?(): unknown;
}

export function partsOf(client: ControlClient, sources: Sources): Part[] {
  // A router that hangs is waited for once.
  let answering: Promise<unknown> | undefined;
  const ask = async (command: "host" | "status" | "routes" | "neighbors" | "settings" | "log") => {
    await (answering ??= client.ask("status"));
    return await client.ask(command);
  };
  const askOr = (command: "settings" | "log") => () =>
    ask(command).catch((error) => sources[command] ? sources[command]() : Promise.reject(error));
  const table = (name: "status" | "routes" | "neighbors", about: string) => (
    { file: `${name}.json`, about, read: () => ask(name) }
  );
  return [
    {
      file: "build.json",
      about: "the versions of Fieldhop and Deno",
      read: () => ({ ...readBuild(), deno: Deno.version, target: Deno.build.target }),
    },
    {
      file: "host.json",
      about: "the kernel, drivers, combinations, channel, width and stations",
      read: sources.host ?? (() => ask("host")),
    },
    { file: "settings.json", about: "the settings", read: askOr("settings") },
    // Before `doctor`, whose questions change the tables.
    table("status", "the router's state, counters and warnings"),
    table("routes", "the Local Route Set"),
    table("neighbors", "the Neighbor Set, with each link's figures"),
    { file: "doctor.json", about: "what `doctor` finds", read: sources.doctor },
    { file: "router.log", about: "the recent log", read: askOr("log") },
  ];
}
