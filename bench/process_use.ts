// What a process uses, from /proc.

const TICKS_PER_SECOND = 100;

export function residentMegabytes(pid: number): number {
  const [, kibibytes] = Deno.readTextFileSync(`/proc/${pid}/status`).match(/VmRSS:\s+(\d+)/)!;
  return Number(kibibytes) * 1024 / 1e6;
}

export function cpuSeconds(pid: number): number {
  const fields = Deno.readTextFileSync(`/proc/${pid}/stat`).split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}
