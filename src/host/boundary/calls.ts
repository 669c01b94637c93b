// All that the router may ask of the helper, which is the one part that has privileges. No request
// names a path, a command or a rule: those follow from the settings that the helper was started with.
import type { Descriptor } from "../../../ffi/libc.ts";
import { Failure } from "../../base/failure.ts";
import type { Settings } from "../../config/settings.ts";
import type { Table } from "../../config/toml_file.ts";
import type { LinkChange, LinksReport } from "../../control/link_reports.ts";
import type { Warning } from "../../control/reports.ts";
import type { Address } from "../../ip/address.ts";
import type { PortRange } from "../../ip/port.ts";
import type { Prefix } from "../../ip/prefix.ts";

export interface MeshAddresses {
  readonly required: Prefix[];
  /** An IPv6 address that a host without IPv6 does without. */
  readonly optional?: Prefix;
}

export interface OpenDevice {
  readonly descriptor: Descriptor;
  readonly name: string;
  readonly index: number;
  readonly hasOffloads: boolean;
}

export interface HostSetUp {
  /** With the Wi-Fi device filled in, if that was left to choose. */
  readonly interfaces: string[];
  /** These, like the interfaces, may have been changed since the first router started. */
  readonly linkTo: string[];
  readonly acceptLinks?: number;
  readonly device: OpenDevice;
  readonly addresses: Prefix[];
  readonly guests?: GuestInterface;
}

export interface GuestInterface {
  readonly device: string;
  /** Whether it is an access point of Fieldhop's own. */
  readonly isWifi: boolean;
}

/** Which guests' devices may reach the mesh, by their hardware addresses. */
export interface Admission {
  readonly blocked: string[];
  /** While the door is shut. */
  readonly only?: string[];
}

/** The two sockets of an interface in each family that the kernel has. */
export interface LinkSockets {
  readonly index: number;
  readonly families: { addressSize: number; control: Descriptor; data: Descriptor }[];
}

/** The socket of `--accept-links`, in each family that the kernel has. */
export interface AcceptingSockets {
  readonly port: number;
  readonly families: { addressSize: number; socket: Descriptor }[];
}

/** What the helper is started with, by the user and not by the router. */
export interface Orders {
  readonly settings: Settings;
  /** Whether to put a Wi-Fi device into the network's cell first. */
  readonly joins: boolean;
  /** With a list, members reach no other port of this host. */
  readonly allowed?: PortRange[];
  /** With --remember, the settings to store once they have proved to work. */
  readonly toRemember?: Table;
  /** Whether these settings are the remembered ones, which a change of links then changes too. */
  readonly isRemembered?: boolean;
  /** Under --background, the writable state directory, which the supervisor holds. */
  readonly supervisedIn?: string;
}

/** What a helper in a process of its own takes from whoever started it, and never from a router. */
export interface StarterCalls {
  /** Gives the folder that can be written. */
  open(orders: Orders): Promise<string>;
  /** Serves a router at this socket. */
  attach(socket: Descriptor, pid: number): Promise<void>;
  /** That router has ended. The host stays as it is, for the next. */
  detach(): Promise<void>;
  close(): Promise<boolean>;
}

/** What the helper tells a supervisor. */
export interface StarterListener extends Pick<HelperListener, "failed"> {
  /** The router has got through its start. The kernel, and not the router, says whether as root. */
  ready(isRoot: boolean): void;
  /** The firewall's tables last as long as this socket is open in any process. */
  holdRules(socket: Descriptor): void;
  keepSecrets(secrets: Uint8Array[]): void;
  /** The links have been changed, so the next helper is to get these. */
  keepOrders(orders: Orders): void;
}

export interface HelperCalls {
  /** Once only for each router, and so before the router has heard anything. */
  setUp(addresses: MeshAddresses, wifiPasswords?: string[]): Promise<HostSetUp>;
  /** One for each of the mesh's keys, in their order. */
  setWifiPasswords(passwords: string[]): void;
  /** The keys for the next router, should this one die. */
  keepSecrets(secrets: Uint8Array[]): void;
  /** Takes this host's address in a block of the mesh's prefix, and which devices to let through. */
  serveGuests(own: Prefix, admission: Admission): Promise<void>;
  /** Only for a mesh interface. Undefined if it is not there. */
  openSockets(name: string): LinkSockets | undefined;
  /** Undefined unless links are to be accepted. */
  openAcceptingSockets(): AcceptingSockets | undefined;
  /** `link_changes.ts` has the limits. There are sockets if a port is new. */
  changeLinks(
    verb: "add" | "remove",
    change: LinkChange,
  ): Promise<{ links: LinksReport; sockets?: AcceptingSockets }>;
  /** Replaces one of the mesh addresses by another in the same prefix. */
  readdress(index: number, address: Address): Promise<void>;
  /** Once only. Gives the socket for NAME.mesh, unless the resolver is to be left alone. */
  serveNames(): Promise<Descriptor | undefined>;
  /** Gives the control socket to those who may use it, which ends the start. */
  shareControlSocket(): void;
  /** The key file or the passphrase file, as it is now. */
  readSecretFile(): string;
  /** Only for a thread of the router. */
  prioritize(thread: number): void;
  /** The machine or the router has been asleep. */
  check(): void;
  /** Undoes every change, and says whether that could be done. */
  close(): Promise<boolean>;
}

/** The status with which a supervised router ends if its routing thread hangs. */
export const HUNG_STATUS = 3;

/** For when `close` says no. */
export const NOT_UNDONE = new Failure(
  "Some changes to this host could not be undone, and are kept in its journal",
  "Mend what the warnings name, and run `sudo fieldhop leave`.",
);

/** What the helper tells the router. */
export interface HelperListener {
  warnings(warnings: Warning[]): void;
  /** The TUN device was deleted, and this is its replacement. */
  deviceReplaced(device: OpenDevice): void;
  /** The prefixes that a gateway's uplink now leads to. */
  uplinkChanged(reach: Prefix[]): void;
  /** The router must not go on. */
  failed(cause: string, remedy: string): void;
}

/** The helper as the router holds it, in this process or in another. */
export type HelperHandle = {
  [Name in keyof HelperCalls]: (
    ...values: Parameters<HelperCalls[Name]>
  ) => ReturnType<HelperCalls[Name]> | Promise<Awaited<ReturnType<HelperCalls[Name]>>>;
};

/** The helper's process serves these, and no others. */
export const REQUESTS = [
  "setUp",
  "setWifiPasswords",
  "keepSecrets",
  "serveGuests",
  "openSockets",
  "openAcceptingSockets",
  "changeLinks",
  "readdress",
  "serveNames",
  "shareControlSocket",
  "readSecretFile",
  "prioritize",
  "check",
  "close",
] as const satisfies (keyof HelperCalls)[];

/** An object with a function for each request. */
export function eachRequest(
  call: (name: typeof REQUESTS[number], values: unknown[]) => unknown,
): HelperCalls {
  const entries = REQUESTS.map((name) => [name, (...values: unknown[]) => call(name, values)]);
  return Object.fromEntries(entries);
}
