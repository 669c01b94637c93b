const encoder = new TextEncoder();

/** Prints a line, and ends the program quietly once nobody reads any more, as after `| head`. */
export function print(line = ""): void {
  const bytes = encoder.encode(`${line}\n`);
  try {
    for (let at = 0; at < bytes.length;) at += Deno.stdout.writeSync(bytes.subarray(at));
  } catch (error) {
    if (error instanceof Deno.errors.BrokenPipe) Deno.exit();
    throw error;
  }
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value));
}

export function table(rows: (string | number)[][]): string {
  const widths = rows[0].map((_, column) =>
    rows.reduce((width, row) => Math.max(width, String(row[column]).length), 0)
  );
  const line = (row: (string | number)[]) =>
    row.map((cell, column) => String(cell).padEnd(widths[column])).join("  ").trimEnd();
  return rows.map(line).join("\n");
}
