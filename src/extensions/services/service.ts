// A service, and the address that stands for it in a RREQ or RREP (AODV 1999 §4, §14.6).
import type { Address } from "../../ip/address.ts";
import { read16, uintBytes } from "../../ip/bytes.ts";
import { PROTOCOL } from "../../ip/packet.ts";
import type { Port } from "../../ip/port.ts";

export type Service = Port;

/** The ADDRESS_TYPE of an address that stands for a service. */
export const SERVICE_ADDRESS_TYPE = 225;

/** Zeros, then the protocol and the port in 16 bits each. No host has such an address. */
export function serviceAddress({ protocol, port }: Service, addressSize: number): Address {
  return uintBytes(PROTOCOL[protocol] * 0x10000 + port, addressSize);
}

/** Undefined for any other address. */
export function serviceAt(address: Address): Service | undefined {
  const at = address.length - 3;
  if (address.findIndex((octet) => octet !== 0) !== at) return undefined;
  const protocol = (["tcp", "udp"] as const).find((name) => PROTOCOL[name] === address[at]);
  const port = read16(address, at + 1);
  return protocol && port > 0 ? { protocol, port } : undefined;
}
