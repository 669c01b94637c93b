// The guests' web server. The firewall sends it their HTTP, but for what goes to the mesh or outside.
import type { Environment } from "../base/environment.ts";
import { ExpiringMap } from "../base/expiring_map.ts";
import { Failure, reasonOf } from "../base/failure.ts";
import { TokenBucket } from "../base/token_bucket.ts";
import { MAX_LETTER } from "../chat/model/letter.ts";
import { PORTAL } from "../config/guests.ts";
import { type Assets, serveAsset } from "../http/assets.ts";
import { BoundedServer, type Peer, type Place } from "../http/bounded_server.ts";
import type { Limits } from "../http/connections.ts";
import { guarded } from "../http/headers.ts";
import { Refusal, refuse } from "../http/refusal.ts";
import { tryParseAddress } from "../ip/address.ts";
import type { GuestApi } from "./api.ts";
import { expectedAnswer } from "./connectivity.ts";
import { GUEST_API } from "./protocol.ts";
import type { GuestServices } from "./services.ts";
import type { Welcomes } from "./welcomes.ts";

/** Escaping can double a letter. */
export const MAX_BODY = 2 * MAX_LETTER + 1000;
/** A browser opens six connections. The router may have only 1,024 descriptors, for all its work. */
export const LIMITS: Limits = {
  each: { connections: 24, octets: 4_000_000 },
  all: { connections: 256, octets: 24_000_000 },
};
/** For each device. A file takes a request for each chunk, and those that succeed are not counted. */
const REQUESTS = { perSecond: 100, burst: 1000, atOnce: 16 } as const;
const DAY = 86_400_000;
const MAX_DEVICES = 256;

/** All who are not on the guests' link share one device's allowance. */
const OUTSIDER = "outsider";

interface Allowance {
  readonly requests: TokenBucket;
  running: number;
}

export interface PortalHost {
  readonly env: Environment;
  readonly assets: Assets;
  readonly api: Pick<GuestApi, "answer">;
  readonly services: Pick<GuestServices, "listFor">;
  readonly welcomes: Pick<Welcomes, "has" | "add">;
  /** The hardware address, since one device can take many IP addresses. */
  deviceAt(address: string): string | undefined;
  warn(text: string): void;
}

export class Portal {
  readonly #allowances: ExpiringMap<string, Allowance>;

  constructor(private readonly host: PortalHost) {
    this.#allowances = new ExpiringMap(host.env, DAY, MAX_DEVICES);
  }

  listen(place: Place, failed: (error: unknown) => void): BoundedServer<Peer> {
    return new BoundedServer(this.host.env, place, {
      limits: LIMITS,
      maxBody: MAX_BODY,
      peerAt: (address) => ({ address, client: this.host.deviceAt(address) ?? OUTSIDER }),
      answer: async (request, peer) => guarded(await this.#limited(request, peer)),
      refuse: (error) => guarded(this.#refuse(error)),
      failed,
    });
  }

  /** The laptop's own troubles name its files and its commands, which are nothing to a guest. */
  #refuse(error: unknown): Response {
    if (error instanceof Refusal) return refuse(error);
    if (!(error instanceof Failure)) {
      this.host.warn(`warning: a guest's request has failed: ${reasonOf(error)}`);
    }
    return refuse(
      new Refusal(
        error instanceof Failure ? 409 : 500,
        "This laptop cannot do that now",
        "The page tries again by itself. If it goes on, tell the laptop's owner, or go to another.",
      ),
    );
  }

  async #limited(request: Request, peer: Peer): Promise<Response> {
    if (peer.client === OUTSIDER) {
      throw new Refusal(
        403,
        "This page is for this laptop's own guests",
        "On a laptop, run `fieldhop ui`.",
      );
    }
    const allowance = this.#allowances.get(peer.client) ??
      { requests: new TokenBucket(REQUESTS.perSecond, REQUESTS.burst), running: 0 };
    this.#allowances.set(peer.client, allowance);
    if (allowance.running >= REQUESTS.atOnce || !allowance.requests.take(this.host.env.now)) {
      throw new Refusal(
        429,
        "This device asks too much at once",
        "Close the page's other tabs, and wait a moment.",
      );
    }
    allowance.running++;
    try {
      return await this.#answer(request, peer, allowance);
    } finally {
      allowance.running--;
    }
  }

  async #answer(request: Request, peer: Peer, allowance: Allowance): Promise<Response> {
    const { assets, api, services, welcomes } = this.host;
    const { method } = request;
    const url = new URL(request.url);
    const { pathname, hostname } = url;
    if (hostname !== PORTAL.name && hostname !== PORTAL.address) {
      const response = this.#answerForAnother(url, peer.client);
      // Every program on a phone comes here, and none is to keep a connection.
      response.headers.set("connection", "close");
      return response;
    }
    if (pathname === "/connected.html" || pathname === `${GUEST_API}/enter`) {
      welcomes.add(peer.client);
    }
    const asset = ["GET", "HEAD"].includes(method) && serveAsset(assets, pathname);
    if (asset) return asset;
    if (!pathname.startsWith(`${GUEST_API}/`)) {
      throw new Refusal(404, "There is no such page", `Open http://${hostname}/.`);
    }
    const name = `${method} ${pathname.slice(GUEST_API.length)}`;
    // It needs no name, and works where chat is off.
    if (name === "POST /services") return Response.json(await services.listFor(peer.client));
    const result = await api.answer(name, request, peer.address);
    if (name.endsWith(" /chunk")) allowance.requests.refund();
    return result instanceof Response ? result : Response.json(result ?? null);
  }

  /** For a request that was meant for another host. */
  #answerForAnother({ hostname, pathname }: URL, device: string): Response {
    const { welcomes } = this.host;
    const expected = expectedAnswer(pathname);
    if (expected && welcomes.has(device)) {
      welcomes.add(device);
      return expected;
    }
    // Whoever asks by address may have no DNS, as under Android's Private DNS.
    const portal = tryParseAddress(hostname) ? PORTAL.address : PORTAL.name;
    // A phone shows the welcome page in a window which forgets all, and so must make no key.
    return new Response(null, {
      status: 302,
      headers: { location: `http://${portal}/${expected ? "welcome.html" : ""}` },
    });
  }
}
