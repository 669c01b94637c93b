// One `deno test`, confined so that nothing of it is left, however it ends.
import { searchPath } from "../../src/host/system/process.ts";
import { QUICK_VARIABLE } from "../support/kinds.ts";

/**
 * Process ids and names of network namespaces of its own, so that the kernel removes both with it.
 * The shell stays as process 1 to collect orphans, and says what all have used. Some versions of unshare pass on ignored signals.
 */
const CONFINED = [
  ..."unshare --pid --fork --kill-child --mount-proc env --default-signal=INT,TERM bash -c".split(
    " ",
  ),
  // libfaketime names its shared memory by process id, and leaves it behind when it is killed.
  'mkdir -p /run/netns && mount -t tmpfs tmpfs /run/netns && mount -t tmpfs tmpfs /dev/shm && "$@"; status=$?; times; exit $status',
  "bash",
];

/** A test that makes a namespace and is no `rootTest` then fails for root as for anyone. */
const WITHOUT_NAMESPACES = ["--bounding-set", "-sys_admin,-net_admin"];

export interface Conditions {
  readonly isQuick: boolean;
  /** Where temporary files go. */
  readonly folder: string;
  /** Kills it. */
  readonly signal: AbortSignal;
  readonly yieldsProcessor?: boolean;
  /** Whether its output is also shown as it comes. */
  readonly isShown?: boolean;
}

export interface Ending {
  readonly code: number;
  readonly output: string;
}

export async function runDenoTest(args: string[], conditions: Conditions): Promise<Ending> {
  const { isQuick, folder, signal, yieldsProcessor, isShown } = conditions;
  const child = new Deno.Command("setpriv", {
    args: [
      "--pdeathsig",
      "KILL",
      ...!isQuick ? CONFINED : Deno.uid() === 0 ? WITHOUT_NAMESPACES : [],
      ...yieldsProcessor ? ["nice"] : [],
      ...[Deno.execPath(), "test", "-A", "--no-check", ...args],
    ],
    env: { PATH: searchPath(), TMPDIR: folder, ...isQuick ? { [QUICK_VARIABLE]: "1" } : {} },
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const kill = () => {
    try {
      child.kill("SIGKILL");
    } catch {
      // It ended a moment ago.
    }
  };
  signal.addEventListener("abort", kill);

  let output = "";
  const read = async (from: ReadableStream<Uint8Array<ArrayBuffer>>, to: NodeJS.WriteStream) => {
    for await (const text of from.pipeThrough(new TextDecoderStream())) {
      output += text;
      if (isShown) to.write(text);
    }
  };
  const [{ code }] = await Promise.all([
    child.status,
    read(child.stdout, process.stdout),
    read(child.stderr, process.stderr),
  ]);
  signal.removeEventListener("abort", kill);
  return { code, output };
}
