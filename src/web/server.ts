// Serves the page and its API on loopback.
import { z } from "zod";
import { Failure, reasonOf } from "../base/failure.ts";
import { Access, LOOPBACK, requireOwnOrigin } from "./access.ts";
import { type Assets, loadAssets, serveAsset } from "../http/assets.ts";
import { guarded } from "../http/headers.ts";
import { serveLive } from "./live.ts";
import { API } from "./protocol.ts";
import { malformed, NO_SUCH_REQUEST, refuse } from "../http/refusal.ts";
import { jsonOf, urlOf } from "../http/request.ts";
import { ROUTES } from "./routes/mod.ts";
import type { Site } from "./site.ts";
import { wordedForPage } from "./wording.ts";

/** Bounds the only request body that is read without a token: the one that redeems a ticket. */
const MAX_TICKET_REQUEST = 200;

export class PageServer {
  readonly #access = new Access();
  readonly #stopping = new AbortController();
  readonly #server: Deno.HttpServer<Deno.NetAddr>;

  /** Port 0 is any that is free. */
  static async start(site: Site, port = 0): Promise<PageServer> {
    return new PageServer(site, await loadAssets("owner"), port);
  }

  private constructor(private readonly site: Site, private readonly assets: Assets, port: number) {
    const options = { hostname: LOOPBACK, port, signal: this.#stopping.signal, onListen() {} };
    try {
      this.#server = Deno.serve(options, (request) => this.#serve(request));
    } catch (error) {
      throw new Failure(
        `Cannot listen on ${LOOPBACK}:${port}: ${reasonOf(error)}`,
        "Choose another --port, or leave it out to take any that is free.",
      );
    }
  }

  /** The token is in the fragment, which a browser sends to no server and in no referrer. */
  get address(): string {
    return `http://${LOOPBACK}:${this.#server.addr.port}/#token=${this.#access.token}`;
  }

  /** An address with a ticket in place of the token. It works once, within two minutes. */
  get oneTimeAddress(): string {
    return `http://${LOOPBACK}:${this.#server.addr.port}/#ticket=${this.#access.ticket}`;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#stopping.abort();
    await this.#server.finished;
  }

  async #serve(request: Request): Promise<Response> {
    return guarded(await this.#answer(request).catch((error) => refuse(wordedForPage(error))));
  }

  async #answer(request: Request): Promise<Response> {
    const { pathname, searchParams } = urlOf(request.url);
    requireOwnOrigin(request, this.#server.addr.port);
    const { method, headers } = request;
    const asset = ["GET", "HEAD"].includes(method) && serveAsset(this.assets, pathname);
    if (asset) return asset;
    if (method === "POST" && headers.has("transfer-encoding")) throw malformed("it has no length");

    const name = pathname.startsWith(`${API}/`) ? `${method} ${pathname.slice(API.length)}` : "";
    if (name === "POST /session" && Number(headers.get("content-length")) <= MAX_TICKET_REQUEST) {
      const schema = z.object({ ticket: z.string() });
      const { ticket } = await jsonOf(request, schema, MAX_TICKET_REQUEST);
      return Response.json({ token: this.#access.redeem(ticket) });
    }

    const token = this.#access.require(request);
    const feeds = this.site.feedsOf(searchParams.get("node"));
    if (name === "GET /live") {
      const isAdmitted = () => this.#access.admits(token);
      const stopping = this.#stopping.signal;
      return serveLive(request, { site: this.site, feeds, stopping, isAdmitted });
    }
    const route = ROUTES[name] ?? this.site.routes?.[name];
    if (!route) throw NO_SUCH_REQUEST;
    const result = await route(request, feeds);
    return result instanceof Response ? result : Response.json(result ?? null);
  }
}
