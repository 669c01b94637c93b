// Points the host's resolver at our server for one domain: through systemd-resolved where that
// runs, and otherwise by a line at the top of /etc/resolv.conf.
import { dirname } from "node:path";
import { inodeOf, readKernelFile } from "../../ffi/kernel_files.ts";
import type { Descriptor } from "../../ffi/libc.ts";
import { Failure, reasonOf } from "../base/failure.ts";
import { parseAddress } from "../ip/address.ts";
import type { Journal } from "./journal.ts";
import { openSocket } from "./link_sockets.ts";
import { findLink } from "./links.ts";
import type { MeshDevice } from "./mesh_device.ts";
import { isInstalled, run } from "./process.ts";
import type { Need } from "./upkeep.ts";

export const DNS_ADDRESS = "127.109.0.53";
export const DOMAIN = "mesh";
const DNS_PORT = 53;
const LINE = `nameserver ${DNS_ADDRESS} # fieldhop`;

const RESOLV_CONF = "/etc/resolv.conf";
const RESOLVED_STUB = /^nameserver\s+127\.0\.0\.5[34]\b/m;
/** Milliseconds for whoever is writing the file to finish. */
const SETTLE = 200;

/** In a network namespace of its own, a process still shares the host's files and services. */
function isInHostNetwork(): boolean {
  return inodeOf("/proc/1/net/dev") === inodeOf("/proc/self/net/dev");
}

/** Whether this process sees another file there than the host does, as `ip netns exec` arranges. */
function isPrivate(path: string): boolean {
  const mounts = (pid: string) =>
    readKernelFile(`/proc/${pid}/mountinfo`).trim().split("\n").map((line) =>
      line.split(" ").slice(2, 5)
    );
  const ours = mounts("self").findLast(([, , point]) =>
    `${path}/`.startsWith(point === "/" ? point : `${point}/`)
  );
  return !mounts("1").some((mount) => `${mount}` === `${ours}`);
}

export class Resolver implements Need {
  readonly check = "names";
  #watcher: Deno.FsWatcher | undefined;
  #settling: ReturnType<typeof setTimeout> | undefined;
  /** The index of the device that systemd-resolved has been told of. It forgets one that goes. */
  #configured = 0;

  private constructor(
    private readonly journal: Journal,
    private readonly device: MeshDevice,
    private readonly changed: () => void,
  ) {}

  /** Undefined where the resolver is another network namespace's, and so must be left alone. */
  static async find(...parts: [Journal, MeshDevice, () => void]): Promise<Resolver | undefined> {
    const path = await Deno.realPath(RESOLV_CONF).catch(() => RESOLV_CONF);
    return isInHostNetwork() || isPrivate(path) ? new Resolver(...parts) : undefined;
  }

  openSocket(): Descriptor | undefined {
    return openSocket(parseAddress(DNS_ADDRESS), findLink("lo")!, DNS_PORT);
  }

  async ensure(): Promise<void> {
    if (this.#settling !== undefined) return;
    try {
      const text = await Deno.readTextFile(RESOLV_CONF).catch(() => "");
      const usesStub = isInHostNetwork() && RESOLVED_STUB.test(text) && isInstalled("resolvectl");
      await (usesStub ? this.#tellResolved() : this.#insertLine(text));
      this.#watcher ??= await this.#watch();
    } catch (error) {
      throw new Failure(
        `NAME.${DOMAIN} will not resolve (${reasonOf(error)})`,
        "`fieldhop peers` shows the addresses.",
      );
    }
  }

  [Symbol.dispose](): void {
    this.#watcher?.close();
    clearTimeout(this.#settling);
  }

  async #tellResolved(): Promise<void> {
    const { name, index } = this.device.opened;
    if (this.#configured === index) return;
    await run(["resolvectl", "dns", name, DNS_ADDRESS]);
    await run(["resolvectl", "domain", name, `~${DOMAIN}`]);
    this.#configured = index;
  }

  async #insertLine(text: string): Promise<void> {
    if (text.includes(LINE)) return;
    await this.journal.record({ kind: "line", path: RESOLV_CONF, line: LINE });
    // In place, since the file may be a link or a mount.
    await Deno.writeTextFile(RESOLV_CONF, `${LINE}\n${text}`);
  }

  /** A network manager rewrites the file whenever a connection changes. */
  async #watch(): Promise<Deno.FsWatcher> {
    const real = await Deno.realPath(RESOLV_CONF);
    const watched = [...new Set([dirname(RESOLV_CONF), dirname(real), real])];
    const watcher = Deno.watchFs(watched, { recursive: false });
    (async () => {
      for await (const { kind, paths } of watcher) {
        if (kind === "access" || !paths.some((it) => it === real || it === RESOLV_CONF)) continue;
        clearTimeout(this.#settling);
        this.#settling = setTimeout(() => {
          this.#settling = undefined;
          this.changed();
        }, SETTLE);
      }
    })();
    return watcher;
  }
}
