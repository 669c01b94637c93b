// A transport protocol and a port, written as "tcp/22".

export interface Port {
  readonly protocol: "tcp" | "udp";
  readonly port: number;
}

export const PORT_FORM = "tcp or udp and a port from 1 to 65535, such as tcp/8080";

export function tryParsePort(text: string): Port | undefined {
  const [, protocol, digits] = text.toLowerCase().match(/^(tcp|udp)\/(\d{1,5})$/) ?? [];
  const port = Number(digits);
  return port >= 1 && port <= 0xffff ? { protocol: protocol as "tcp" | "udp", port } : undefined;
}

export function formatPort({ protocol, port }: Port): string {
  return `${protocol}/${port}`;
}
