// Under --background, starts the router again when it dies. A helper outlasts its router, so the
// host stays as it is. If the helper dies too, all is undone but the loan of the radio, and made anew.
import { rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { closeDescriptor, type Descriptor } from "../../../ffi/libc.ts";
import { MessageSocket } from "../../../ffi/message_socket.ts";
import { doubled } from "../../base/backoff.ts";
import { Failure, reasonOf } from "../../base/failure.ts";
import { logFailure, logLine, writeIfOpen } from "../../base/log.ts";
import { aborted } from "../../base/signals.ts";
import { controlSocketPath } from "../../control/protocol.ts";
import { HUNG_STATUS, NOT_UNDONE, type Orders } from "../boundary/calls.ts";
import { writeValue } from "../boundary/channel.ts";
import { releaseMemorySoon } from "../system/heap.ts";
import { Journal } from "./journal.ts";
import { HelperProcess, spawnWith } from "./start_helper.ts";

/** Milliseconds before a restart. They start afresh once a router has run for `steady`. */
const WAIT = { first: 250, last: 30_000, steady: 60_000 };
/** Milliseconds for a router to tell its neighbours and end. */
const GRACE = 10_000;
/** A router that has only just been started does not catch these yet. */
const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"];
/** How V8, Rust and Deno begin their last words. Their mere warnings are not for the log. */
const CRASH = /^(# Fatal|thread .* panicked|Deno has panicked|error: Uncaught)[^]*/m;
const [CRASH_SIZE, CRASH_LINES] = [32_000, 12];

/** What the supervisor is started with. It looks into the launch only to replace the keys. */
export interface Plan<Launch = unknown> {
  readonly orders: Orders;
  readonly launch: Launch & { readonly secrets: Uint8Array[] };
}

/** What each router is started with. */
export interface Attempt<Launch = unknown> {
  readonly launch: Plan<Launch>["launch"];
  readonly writable: string;
  /** How many routers before it have hung, since one last ran steadily. */
  readonly hangs: number;
  /** An earlier router was another user. What that one has left must not make this one root. */
  readonly mustLeaveRoot: boolean;
}

function describe({ signal, code }: Deno.CommandStatus): string {
  if (code === HUNG_STATUS) return "hung";
  if (!signal) return `ended with status ${code}`;
  const hint = signal === "SIGKILL" ? ", as happens when memory runs out" : "";
  return `was killed by ${signal}${hint}`;
}

export class Supervisor {
  readonly #refused = new AbortController();
  readonly #stop: AbortSignal;
  #secrets: Uint8Array[];
  /** Once the links have been changed. */
  #orders: Orders | undefined;
  #helper: HelperProcess | undefined;
  /** The sockets that own the helper's firewall tables, which the kernel removes with the last copy. */
  readonly #rules: Descriptor[] = [];
  /** Whether the latest router has got through its start, and whether any has. */
  #isReady = false;
  #hasBeenReady = false;
  #hangs = 0;
  #mustLeaveRoot = false;

  constructor(private readonly plan: Plan, private readonly writable: string, stop: AbortSignal) {
    this.#stop = AbortSignal.any([stop, this.#refused.signal]);
    this.#secrets = plan.launch.secrets;
  }

  /** Returns when it is told to stop, or the first router cannot start. The host is then as it was. */
  async run(): Promise<void> {
    try {
      await this.#keepRunning();
    } finally {
      await this.#close();
    }
    if (this.#refused.signal.aborted) throw this.#refused.signal.reason;
  }

  async #keepRunning(): Promise<void> {
    for (let deaths = 0; !this.#stop.aborted;) {
      const startedAt = performance.now();
      const cause = await this.#runRouter().catch((error) => {
        if (!this.#hasBeenReady) throw error;
        logFailure(error instanceof Failure ? error : new Failure(reasonOf(error), "It may pass."));
        return "the router could not be started";
      });
      if (cause === undefined || this.#stop.aborted || !this.#hasBeenReady) return;
      if (this.#isReady && performance.now() - startedAt > WAIT.steady) deaths = this.#hangs = 0;
      const wait = doubled(WAIT.first, deaths++, WAIT.last);
      logLine(`warning: ${cause}. It starts again in ${wait / 1000} s.`);
      await sleep(wait, undefined, { signal: this.#stop }).catch(() => {});
    }
  }

  /** Gives the cause of its death, or nothing if it was told to stop. */
  async #runRouter(): Promise<string | undefined> {
    const helper = await this.#fitHelper();
    const [ours, theirs] = MessageSocket.pair();
    const router = spawnWith(theirs, "daemon/attempt_process", { stdin: "piped", stderr: "piped" });
    const crash = crashIn(router.stderr);
    const launch = { ...this.plan.launch, secrets: this.#secrets };
    writeValue(
      router.stdin,
      {
        launch,
        writable: this.writable,
        hangs: this.#hangs,
        mustLeaveRoot: this.#mustLeaveRoot,
      } satisfies Attempt,
    );
    helper.attach(ours, router.pid).catch(() => {});
    releaseMemorySoon();

    await Promise.race([router.status, helper.hungUp, aborted(this.#stop)]);
    if (this.#stop.aborted) signal(router, "SIGTERM");
    const timer = setTimeout(() => signal(router, "SIGKILL"), GRACE);
    const status = await router.status.finally(() => clearTimeout(timer));
    rmSync(controlSocketPath(this.writable), { force: true, recursive: true });
    if (status.success || STOP_SIGNALS.includes(status.signal ?? "")) return undefined;
    await crash.then((text) => text && logLine(`warning: the runtime has failed:\n${text}`));
    if (status.code === HUNG_STATUS) this.#hangs++;
    const hasHelper = await detach(helper);
    const cause = hasHelper
      ? `the router ${describe(status)}`
      : `the router's helper ${describe(await helper.child.status)}`;
    // A router that refuses to start has said why.
    if (!this.#hasBeenReady && (status.signal || !hasHelper)) {
      logFailure(new Failure(`At its start, ${cause}`, "Try again, and report it if it recurs."));
    }
    return cause;
  }

  /** The one there is, unless it has died, or a router has failed to start with it. */
  async #fitHelper(): Promise<HelperProcess> {
    const wasReady = this.#isReady;
    this.#isReady = false;
    if (this.#helper && wasReady && await detach(this.#helper)) return this.#helper;
    if (this.#helper) await this.#removeHelper();
    const helper = this.#helper = new HelperProcess({
      ready: (isRoot) => {
        if (!this.#hasBeenReady) this.#mustLeaveRoot = !isRoot;
        this.#isReady = this.#hasBeenReady = true;
      },
      holdRules: (socket) => this.#rules.push(socket),
      keepSecrets: (secrets) => this.#secrets = secrets,
      keepOrders: (orders) => this.#orders = orders,
      failed: (cause, remedy) => this.#refused.abort(new Failure(cause, remedy)),
    });
    await helper.calls.ask("open", {
      ...this.#orders ?? this.plan.orders,
      supervisedIn: this.writable,
    });
    return helper;
  }

  /** Gives a journal with the loans, and with whatever could not be undone. */
  async #removeHelper(): Promise<Journal> {
    const helper = this.#helper;
    this.#helper = undefined;
    if (helper) {
      signal(helper.child, "SIGKILL");
      await Promise.all([helper.child.status, helper.hungUp]);
      helper.socket.close();
    }
    const journal = await Journal.open(this.writable, logLine, { keepsLoans: true });
    // Only now, since they guard the forwarding that has just been switched off.
    this.#rules.splice(0).forEach(closeDescriptor);
    return journal;
  }

  async #close(): Promise<void> {
    await this.#helper?.calls.ask("close").catch(() => {});
    const journal = await this.#removeHelper();
    await journal.undoAll();
    if (!journal.isEmpty) logFailure(NOT_UNDONE);
  }
}

/** Passes a router's errors on, and gives the runtime's report of a crash, if they end with one. */
async function crashIn(errors: ReadableStream<Uint8Array>): Promise<string | undefined> {
  let last = "";
  for await (const bytes of errors) {
    writeIfOpen(Deno.stderr, bytes);
    last = (last + new TextDecoder().decode(bytes)).slice(-CRASH_SIZE);
  }
  return last.match(CRASH)?.[0].split("\n").filter((it) => /\w/.test(it)).slice(0, CRASH_LINES)
    .join("\n");
}

/** False if the helper has ended. */
function detach(helper: HelperProcess): Promise<boolean> {
  return helper.calls.ask("detach").then(() => true, () => false);
}

function signal(child: Deno.ChildProcess, name: Deno.Signal): void {
  try {
    child.kill(name);
  } catch {
    // It has ended.
  }
}
