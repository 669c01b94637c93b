// What a process uses, from /proc.

const TICKS_PER_SECOND = 100;

/** A router's helper is its child. */
function withChildren(pid: number): number[] {
  const children = [...Deno.readDirSync(`/proc/${pid}/task`)]
    .flatMap(({ name }) => childrenOf(pid, name));
  return [pid, ...children.map(Number)];
}

function kibibytes(pid: number, field: string): number {
  return Number(Deno.readTextFileSync(`/proc/${pid}/status`).match(`${field}:\\s+(\\d+)`)![1]);
}

/** A child runs the same program, so only its own data is added. PSS would be shared with the whole lab. */
export function residentMegabytes(pid: number): number {
  const sizes = withChildren(pid).map((it) => kibibytes(it, it === pid ? "VmRSS" : "RssAnon"));
  return sizes.reduce((a, b) => a + b) * 1024 / 1e6;
}

export function cpuSeconds(pid: number): number {
  const ticks = withChildren(pid).flatMap((it) =>
    Deno.readTextFileSync(`/proc/${it}/stat`).split(") ")[1].split(" ").slice(11, 13)
  );
  return ticks.map(Number).reduce((a, b) => a + b) / TICKS_PER_SECOND;
}

/** None if the thread has ended since it was listed. */
function childrenOf(pid: number, thread: string): string[] {
  try {
    return Deno.readTextFileSync(`/proc/${pid}/task/${thread}/children`).match(/\d+/g) ?? [];
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return [];
    throw error;
  }
}
