// The directory on a running router: its peers, the defence of its addresses, and NAME.mesh.
import { TokenBucket } from "../aodv/token_bucket.ts";
import type { Settings } from "../config/settings.ts";
import { Directory } from "../directory/directory.ts";
import type { Identity } from "../directory/identity.ts";
import { reasonOf } from "../failure.ts";
import type { Journal } from "../host/journal.ts";
import { findResolver, keepInResolvConf, tellResolved } from "../host/resolver.ts";
import { formatAddress } from "../ip/address.ts";
import { network, parsePrefix } from "../ip/prefix.ts";
import type { Status } from "./reports.ts";
import type { RoutingThread } from "./routing_thread.ts";

type Log = (text: string) => void;

/** For what other nodes can cause. */
function limited(log: Log): Log {
  const limit = new TokenBucket(0.1, 5);
  return (text) => limit.take(performance.now()) && log(text);
}

export function openDirectory(
  settings: Settings,
  identity: Identity,
  status: Status,
  thread: RoutingThread,
  log: Log,
): Directory {
  const warn = limited(log);
  const addresses = status.addresses.map(parsePrefix);
  const texts = () => addresses.map(({ address }) => formatAddress(address));
  const moving = new Set<string>();
  return new Directory(identity, {
    name: status.name,
    isFixed: settings.addresses.length > 0,
    addresses: texts,
    broadcast: (payload) => thread.command({ type: "directory", payload }),
    async conflict(address, other, mustMove) {
      const clash = `${other.name} (${other.fingerprint}) has the address ${address} too`;
      if (!mustMove) return warn(`${clash}. This node keeps it.`);
      const index = texts().indexOf(address);
      if (index < 0 || moving.has(address)) return;
      moving.add(address);
      const from = addresses[index];
      const to = addresses[index] = await identity.move(network(from));
      moving.delete(address);
      thread.command({ type: "readdress", from, to });
      warn(`${clash}. This node moves to ${formatAddress(to.address)}.`);
    },
  });
}

/** Never fails: the mesh works by address without it. */
export async function resolveNames(
  directory: Directory,
  journal: Journal,
  tun: string,
  log: Log,
): Promise<AsyncDisposable> {
  const started = new AsyncDisposableStack();
  try {
    const resolver = await findResolver();
    if (!resolver) return started;
    const { DNS_ADDRESS, DOMAIN, serveDns } = await import("../directory/dns_server.ts");
    started.use(await serveDns(directory, limited(log)));
    if (resolver === "systemd-resolved") await tellResolved(tun, DNS_ADDRESS, DOMAIN);
    else started.use(await keepInResolvConf(journal, DNS_ADDRESS));
  } catch (error) {
    log(`NAME.mesh will not resolve (${reasonOf(error)}). \`fieldhop peers\` shows the addresses.`);
  }
  return started;
}
