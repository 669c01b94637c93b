// The router's DNS: for its own host, and at a gateway for the members. Nothing here ends the router,
// as the mesh works by address without it.
import { realEnvironment } from "../base/environment.ts";
import { reasonOf } from "../base/failure.ts";
import { KeptOpen } from "../base/kept_open.ts";
import { limited } from "../base/log.ts";
import { REDIRECTED_DNS_PORT } from "../config/names.ts";
import type { Settings } from "../config/settings.ts";
import type { Warning } from "../control/reports.ts";
import type { Directory } from "../directory/directory.ts";
import { AddressNames } from "../directory/dns/address_names.ts";
import { DnsForwarder, upstreamOf } from "../directory/dns/forwarder.ts";
import { serveHost } from "../directory/dns/host_socket.ts";
import { type Answerer, listenForDns } from "../directory/dns/listener.ts";
import type { HelperHandle } from "../host/boundary/calls.ts";
import { avahiWarning } from "../host/system/avahi.ts";
import { formatAddress, IPV4_SIZE } from "../ip/address.ts";
import type { Prefix } from "../ip/prefix.ts";
import { reverseZones } from "../ip/reverse_zones.ts";

export interface NamesHost {
  readonly settings: Settings;
  readonly directory: Directory;
  readonly helper: HelperHandle;
  /** This router's addresses, which may move. */
  readonly subnets: readonly Prefix[];
  nameAt(address: string): string | undefined;
  /** At a gateway: no server had an answer for a member. */
  uplinkFailed(): void;
  log(text: string): void;
}

export class NameServices {
  readonly #cleanUp = new AsyncDisposableStack();
  readonly #forwarder: DnsForwarder | undefined;
  readonly #warn: (text: string) => void;
  readonly #addressNames: AddressNames;
  #redirected: KeptOpen | undefined;

  private constructor(private readonly host: NamesHost) {
    const { gateway, use_gateway: usesGateway, resolve_names: resolves } = host.settings;
    this.#warn = limited(host.log);
    this.#addressNames = new AddressNames(realEnvironment, {
      nameAt: host.nameAt,
      askAll: () => host.directory.peers(),
    });
    if (gateway !== undefined) {
      this.#forwarder = new DnsForwarder({ ...upstreamOf("gateway"), failed: host.uplinkFailed });
    } else if (usesGateway && resolves) {
      this.#forwarder = new DnsForwarder(upstreamOf("member"));
    }
  }

  static async start(host: NamesHost): Promise<NameServices> {
    const services = new NameServices(host);
    if (host.settings.resolve_names) await services.#serveHost();
    await services.#serveRedirected();
    const avahi = avahiWarning();
    if (avahi) host.log(`${avahi.text}. \`fieldhop doctor\` says more.`);
    return services;
  }

  get warnings(): Warning[] {
    return this.#redirected?.warning ? [this.#redirected.warning] : [];
  }

  /** The router's addresses have changed. */
  moved(): void {
    this.#redirected?.open();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#cleanUp.disposeAsync();
  }

  async #serveRedirected(): Promise<void> {
    const { subnets, log } = this.host;
    const own = () => subnets.find(({ address }) => address.length === IPV4_SIZE);
    if (!own() || !this.#forwarder) return;
    const [port, answer] = [REDIRECTED_DNS_PORT, await this.#answerer(true)];
    const listener = {
      check: "names",
      name: "DNS for outside names",
      port: `port ${port}`,
      open: () => listenForDns({ address: formatAddress(own()!.address), port }, answer),
    };
    this.#redirected = this.#cleanUp.use(new KeptOpen(realEnvironment, listener, log));
    await this.#redirected.open();
  }

  async #serveHost(): Promise<void> {
    const { helper, settings, log } = this.host;
    try {
      const socket = await helper.serveNames();
      if (socket) this.#cleanUp.use(serveHost(socket, await this.#answerer(settings.use_gateway)));
    } catch (error) {
      log(
        `NAME.mesh will not resolve (${reasonOf(error)}). \`fieldhop peers\` shows the addresses.`,
      );
    }
  }

  async #answerer(forwards: boolean): Promise<Answerer> {
    const { answerDns } = await import("../directory/dns/reply.ts");
    const { directory, subnets } = this.host;
    const nameAt = (address: string) => this.#addressNames.find(address);
    const reverse = { zones: subnets.flatMap(reverseZones), nameAt };
    return (query, transport) =>
      answerDns(directory, query, this.#warn, {
        reverse,
        outside: forwards ? (it) => this.#forwarder!.ask(it, transport) : undefined,
      });
  }
}
