// A backup ends with a line that has the SHA-256 of all before it. SQLite ignores what follows its
// last page, so `sqlite3` still opens the file.
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";

export const DAMAGED = "it is damaged or cut short";

const lineFor = (hash: string) => `\nfieldhop-backup-sha256 ${hash}\n`;
const LINE_SIZE = lineFor("0".repeat(64)).length;
/** Each of SQLite's page sizes is a multiple of this. */
const SMALLEST_PAGE = 512;

async function lineOf(path: string, size: number): Promise<string> {
  const hash = createHash("sha256");
  for await (const part of createReadStream(path, { end: size - 1 })) hash.update(part);
  return lineFor(hash.digest("hex"));
}

export async function addChecksum(path: string): Promise<void> {
  const line = await lineOf(path, Deno.statSync(path).size);
  Deno.writeTextFileSync(path, line, { append: true });
}

/** Checks the line and takes it off. False if the file ends with a whole page, and so has none. */
export async function removeChecksum(path: string): Promise<boolean> {
  const whole = Deno.statSync(path).size;
  if (whole % SMALLEST_PAGE === 0) return false;
  const size = whole - LINE_SIZE;
  const isRight = size > 0 && size % SMALLEST_PAGE === 0 &&
    await lineOf(path, size) ===
      (await Array.fromAsync(createReadStream(path, { start: size, encoding: "latin1" }))).join("");
  if (!isRight) throw new Error(DAMAGED);
  Deno.truncateSync(path, size);
  return true;
}
