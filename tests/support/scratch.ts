import { join } from "node:path";

/** A folder that lasts until the end of the block. */
export function scratch() {
  const path = Deno.makeTempDirSync({ prefix: "fieldhop-" });
  return {
    path,
    write(name, contents) {
      const bytes = typeof contents === "string" ? new TextEncoder().encode(contents) : contents;
      Deno.writeFileSync(join(path, name), bytes, { mode: 0o600 });
      return join(path, name);
    },
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}
