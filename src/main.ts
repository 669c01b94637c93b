#!/usr/bin/env -S deno run -A
// The `fieldhop` command.
import { run } from "./cli/program.ts";

await run(Deno.args);
// Even with a signal listener or a stream still open.
Deno.exit();
