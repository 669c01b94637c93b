// A host and a port, written as in a URL, where an IPv6 address has brackets.
import { formatAddress, tryParseAddress } from "../ip/address.ts";
import { tryParsePort } from "../ip/port.ts";

export interface Server {
  readonly host: string;
  readonly port: number;
}

export function tryParseServer(input: string, usualPort?: number): Server | undefined {
  const [, name, ipv6, digits = usualPort] =
    input.match(/^(?:([\w.-]+)|\[([\da-f:.]+)\])(?::(\d+))?$/i) ?? [];
  const [host, port] = [name ?? ipv6, tryParsePort(`tcp/${digits}`)?.port];
  return host && port ? { host, port } : undefined;
}

export function formatServer({ host, port }: Server): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

const HOST_NAME = /^(?=.{1,254}$)(\w[\w-]{0,62}\.)*(?!\d+\.?$)\w[\w-]{0,62}\.?$/;

/** The far end of a tunnel, in one spelling. Undefined unless one host could answer there. */
export function tryParseTarget(input: string): string | undefined {
  const server = tryParseServer(input);
  if (!server) return undefined;
  const address = tryParseAddress(server.host);
  if (!address) {
    const isName = !input.startsWith("[") && HOST_NAME.test(server.host);
    return isName ? formatServer({ ...server, host: server.host.toLowerCase() }) : undefined;
  }
  const isMany = address.length === 4 ? address[0] >= 224 : address[0] === 0xff;
  if (isMany || address.every((octet) => octet === 0)) return undefined;
  return formatServer({ ...server, host: formatAddress(address) });
}
