// While the router is off, those who could use its socket may use chat's files instead.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { HeldFile } from "../../../ffi/held_file.ts";
import { DATABASE_FILES } from "../../config/paths.ts";

const READ_ONLY = ["identity.json", "contacts.json", "networks.json", "router.log"];

export interface Users {
  readonly uid: number;
  /** With one, its members too. */
  readonly gid?: number;
}

/** The next router takes them back. */
export function lendChat(stateDir: string, { uid, gid }: Users): void {
  if (!existsSync(join(stateDir, "identity.json"))) return;
  for (const name of [...DATABASE_FILES, ...READ_ONLY]) {
    const path = join(stateDir, name);
    try {
      // They may not add files to the directory, so SQLite's are made for them.
      if (!existsSync(path) && DATABASE_FILES.includes(name)) {
        Deno.writeTextFileSync(path, "", { createNew: true, mode: 0o600 });
      }
      using file = new HeldFile(path);
      if (file.kind !== "file" || file.links !== 1) continue;
      file.give(
        uid,
        gid ?? 0,
        gid === undefined ? 0o600 : READ_ONLY.includes(name) ? 0o640 : 0o660,
      );
    } catch {
      // It is not there, or the disk is read-only. Root can still read what there is.
    }
  }
}
