// What the `report` command reads by itself. It may call libc and run programs, as the page may not.
import { Failure } from "../base/failure.ts";
import { readSettings, type Settings } from "../config/settings.ts";
import { showSettings } from "../config/shown_settings.ts";
import type { Source } from "../config/toml_file.ts";
import type { ControlClient } from "../control/client.ts";
import { standInFor } from "../control/protocol.ts";
import { recall } from "../host/state/remembered.ts";
import { readLog } from "../host/state/router_log.ts";
import { describeHost } from "../host/system/host_report.ts";
import { attempt } from "../host/system/process.ts";
import { listDevices } from "../host/system/wifi/devices.ts";
import type { Part } from "../report/archive.ts";
import { partsOf } from "../report/parts.ts";
import { examine } from "./examine.ts";

/** Milliseconds for a driver whose firmware has hung. */
const PATIENCE = 5_000;

/** As the programs print it, so that a reading that Fieldhop gets wrong on a real driver shows. */
async function radiosInWords(): Promise<string> {
  const devices = await listDevices();
  if (devices.length === 0) throw new Failure("There is no Wi-Fi device", "");
  const commands = [
    ["iw", "reg", "get"],
    ...[...new Set(devices.map(({ phy }) => phy))].map((phy) => ["iw", phy, "info"]),
    ...devices.flatMap(({ name }) => [
      ["iw", "dev", name, "info"],
      ["iw", "dev", name, "station", "dump"],
      ["iw", "dev", name, "survey", "dump"],
      ["ethtool", "--driver", name],
    ]),
  ];
  let text = "";
  for (const command of commands) {
    const said = await attempt(command, undefined, { signal: AbortSignal.timeout(PATIENCE) })
      .then(({ stdout, stderr }) => stdout + stderr, ({ message }) => `${message}\n`);
    // The name of a home's network says where the laptop is.
    text += `$ ${command.join(" ")}\n${said.replace(/^\s*ssid .*\n/gim, "")}\n`;
  }
  return text;
}

/** Those that `join` or `up` would start with. The log has those of each earlier start. */
async function nextSettings(stateDir: string, given: Source[]): Promise<Settings> {
  const values = (await recall(stateDir))?.settings ?? {};
  return readSettings({ values, locate: () => "In what is remembered" }, ...given);
}

function storedLog(stateDir: string): string {
  try {
    return readLog(standInFor(stateDir));
  } catch {
    return readLog(stateDir);
  }
}

export function allParts(client: ControlClient, given: Source[]): Part[] {
  const settings = () => nextSettings(client.stateDir, given);
  const doctor = async () =>
    await examine(await settings().catch(() => readSettings(...given)), [], client, false);
  return [
    ...partsOf(client, {
      host: describeHost,
      doctor,
      settings: async () => showSettings(await settings()),
      log: () => storedLog(client.stateDir),
    }),
    { file: "radios.txt", about: "what iw and ethtool say of each radio", read: radiosInWords },
  ];
}
