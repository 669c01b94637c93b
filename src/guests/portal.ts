// The guests' web server. The firewall sends it all their HTTP that is not for the mesh.
import { ExpiringMap } from "../base/expiring_map.ts";
import { Failure, reasonOf } from "../base/failure.ts";
import { realTime } from "../base/real_time.ts";
import { TokenBucket } from "../base/token_bucket.ts";
import { MAX_LETTER } from "../chat/model/letter.ts";
import { GUEST_PORT, PORTAL } from "../config/guests.ts";
import { type Assets, serveAsset } from "../http/assets.ts";
import { guarded } from "../http/headers.ts";
import { malformed, Refusal, refuse } from "../http/refusal.ts";
import { formatAddress, tryParseAddress } from "../ip/address.ts";
import { contains, type Prefix } from "../ip/prefix.ts";
import type { GuestApi } from "./api.ts";
import { expectedAnswer } from "./connectivity.ts";
import { GUEST_API } from "./protocol.ts";

/** Escaping can double a letter. */
const MAX_BODY = 2 * MAX_LETTER + 1000;
/** For each address. A file takes a request for each chunk, and those that succeed are not counted. */
const REQUESTS = { perSecond: 100, burst: 1000, atOnce: 16 } as const;
const DAY = 86_400_000;
const MAX_DEVICES = 256;

interface Device {
  readonly requests: TokenBucket;
  running: number;
  /** Whether its user has seen the page. */
  isWelcomed: boolean;
}

/** The laptop's own troubles name its files and its commands, which are nothing to a guest. */
function refuseGuest(error: unknown): Response {
  return refuse(
    error instanceof Refusal ? error : new Refusal(
      error instanceof Failure ? 409 : 500,
      "This laptop cannot do that now",
      "The page tries again by itself. If it goes on, tell the laptop's owner, or go to another.",
    ),
  );
}

export class Portal {
  readonly #devices = new ExpiringMap<string, Device>(realTime, DAY, MAX_DEVICES);
  readonly #stopping = new AbortController();
  readonly #server: Deno.HttpServer;

  constructor(
    private readonly own: Prefix,
    private readonly assets: Assets,
    private readonly api: GuestApi,
  ) {
    const options = {
      hostname: formatAddress(own.address),
      port: GUEST_PORT,
      signal: this.#stopping.signal,
      onListen() {},
    };
    try {
      this.#server = Deno.serve(
        options,
        async (request, { remoteAddr }) =>
          guarded(await this.#limited(request, remoteAddr.hostname).catch(refuseGuest)),
      );
    } catch (error) {
      throw new Failure(
        `The guests' page cannot have TCP port ${GUEST_PORT}: ${reasonOf(error)}`,
        "Stop the program that has it.",
      );
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#stopping.abort();
    await this.#server.finished;
  }

  async #limited(request: Request, address: string): Promise<Response> {
    if (!contains(this.own, tryParseAddress(address) ?? new Uint8Array())) {
      throw new Refusal(
        403,
        "This page is for this laptop's own guests",
        "On a laptop, run `fieldhop ui`.",
      );
    }
    const device = this.#devices.get(address) ??
      {
        requests: new TokenBucket(REQUESTS.perSecond, REQUESTS.burst),
        running: 0,
        isWelcomed: false,
      };
    this.#devices.set(address, device);
    if (device.running >= REQUESTS.atOnce || !device.requests.take(realTime.now)) {
      throw new Refusal(
        429,
        "This device asks too much at once",
        "Close the page's other tabs, and wait a moment.",
      );
    }
    device.running++;
    try {
      return await this.#answer(request, address, device);
    } finally {
      device.running--;
    }
  }

  async #answer(request: Request, address: string, device: Device): Promise<Response> {
    const { method, headers } = request;
    const { pathname, hostname } = new URL(request.url);
    if (hostname !== PORTAL.name) {
      const expected = expectedAnswer(pathname);
      if (expected && device.isWelcomed) return expected;
      // A phone shows that page in a window which forgets all, and so must make no key.
      return new Response(null, {
        status: 302,
        headers: { location: `http://${PORTAL.name}/${expected ? "welcome.html" : ""}` },
      });
    }
    device.isWelcomed ||= pathname === "/connected.html" || pathname === `${GUEST_API}/enter`;
    const asset = ["GET", "HEAD"].includes(method) && serveAsset(this.assets, pathname);
    if (asset) return asset;
    if (!pathname.startsWith(`${GUEST_API}/`)) {
      throw new Refusal(404, "There is no such page", `Open http://${PORTAL.name}/.`);
    }
    if (headers.has("transfer-encoding") || Number(headers.get("content-length")) > MAX_BODY) {
      throw malformed("it is too long, or has no length");
    }
    const name = `${method} ${pathname.slice(GUEST_API.length)}`;
    const result = await this.api.answer(name, request, address, this.#stopping.signal);
    if (name.endsWith(" /chunk")) device.requests.refund();
    return result instanceof Response ? result : Response.json(result ?? null);
  }
}
