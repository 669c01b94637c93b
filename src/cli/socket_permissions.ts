// Prints what the installed command lets a client write and connect to: the control socket, in either
// of its two places. It takes the client's arguments. Deno can narrow a permission only at its start.
// The last line is the state directory.
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { chatPermission, socketPermissions } from "../control/protocol.ts";
import { connect } from "./options.ts";

const { values } = parseArgs({
  options: { "state-dir": { type: "string" }, config: { type: "string" } },
  strict: false,
});
const text = (value: unknown) => typeof value === "string" ? value : undefined;
try {
  const client = await connect({
    stateDir: text(values["state-dir"]),
    config: text(values.config),
  });
  const { stateDir } = client;
  console.log(
    [...socketPermissions(stateDir), chatPermission(stateDir), resolve(stateDir)].join("\n"),
  );
} catch {
  // The command itself says what is wrong with its arguments.
}
