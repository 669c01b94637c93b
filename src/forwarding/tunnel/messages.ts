// What a tunnel's two ends say to each other, inside a session. docs/tunnels.md has the layouts.
import type { Address } from "../../ip/address.ts";
import { sameBytes } from "../../ip/bytes.ts";
import { SESSION_OVERHEAD } from "../../security/tunnel_cipher.ts";

/** Others may come, and are passed over. */
export const TYPE = { control: 1, frame: 2, ping: 3, pong: 4, filler: 5, close: 6 } as const;

/** The type, and then which piece of how many this is. */
export const HEADER_SIZE = 2;
export const MAX_PIECES = 16;
/** What a datagram has beside its body. */
export const OVERHEAD = SESSION_OVERHEAD + HEADER_SIZE;

/** The far end, on the outer network. */
export interface Endpoint {
  readonly address: Address;
  readonly port: number;
  /** At the accepting side: the address that was called, and the device that the call came by. */
  readonly called?: { readonly address: Address; readonly device: number };
}

export function sameEndpoint(a: Endpoint | undefined, b: Endpoint): boolean {
  return a?.port === b.port && sameBytes(a.address, b.address);
}
