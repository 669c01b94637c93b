import type { Command } from "commander";
import { requireLinux } from "../host/platform.ts";
import {
  assignments,
  collect,
  commandLine,
  loadSettings,
  type RouterFlags,
  withExamples,
  withRouterFlags,
} from "./options.ts";
import { passphraseFor } from "./passphrase.ts";
import { aborted, interruption } from "./signals.ts";

interface UpFlags extends RouterFlags {
  open?: boolean;
  keyFile?: string;
  passphrase?: boolean;
  passphraseFile?: string;
  network?: string;
  plain?: boolean;
  name?: string;
  address?: string[];
  controlGroup?: string;
  client?: string[];
  route?: string[];
  gateway?: string;
  masquerade: boolean;
  useGateway?: boolean;
  set?: string[];
}

export function addUp(program: Command): void {
  const command = program.command("up")
    .description("run the router on these interfaces, until Ctrl-C")
    .argument("[interface...]", "where the neighbours are, such as wlan0")
    .option("--key-file <file>", "a private mesh, with a key from `fieldhop keygen`")
    .option("--passphrase", "a private mesh, with words from a prompt or FIELDHOP_PASSPHRASE")
    .option("--passphrase-file <file>", "the same, with the words in a file")
    .option("--network <name>", "salts the passphrase; the same throughout the mesh")
    .option("--open", "no authentication or encryption: anyone in range can read and join")
    .option("--address <cidr>", "this host's mesh address and prefix; may be repeated", collect)
    .option("--name <name>", "this router's name (default: the host's)")
    .option("--client <prefix>", "route for a LAN behind this host; may be repeated", collect)
    .option("--route <prefix>", "reach this prefix through the mesh; may be repeated", collect)
    .option("--gateway <uplink>", "connect the mesh to the network on this interface")
    .option("--no-masquerade", "as a gateway, route the mesh's addresses and do not hide them")
    .option("--use-gateway", "reach the outside through the mesh's gateways")
    .option("--control-group <group>", "a group that may use the control socket")
    .option("--plain", "use no offloads and no libcrypto")
    .option("--set <key=value>", "any setting of the file; may be repeated", collect)
    .action(up);
  withExamples(
    withRouterFlags(command),
    "sudo fieldhop up wlan0 --open --address 10.109.0.1/16",
    "sudo fieldhop up wlan0 eth0 --key-file mesh.key --address 10.109.0.2/16 --address fd00::2/64",
    "sudo fieldhop up wlan0 --open --address 10.109.0.3/16 --gateway eth0",
    "sudo fieldhop up --config fieldhop.toml --set aodv.max_hopcount=10",
  );
}

async function up(interfaces: string[], flags: UpFlags): Promise<void> {
  requireLinux();
  const given = commandLine({
    interfaces: interfaces.length > 0 ? interfaces : undefined,
    addresses: flags.address,
    open: flags.open,
    key_file: flags.keyFile,
    passphrase: flags.passphrase,
    passphrase_file: flags.passphraseFile,
    network: flags.network,
    ...flags.plain ? { offload: false, libcrypto: false } : {},
    name: flags.name,
    clients: flags.client,
    routes: flags.route,
    gateway: flags.gateway,
    masquerade: flags.masquerade ? undefined : false,
    use_gateway: flags.useGateway,
    control_group: flags.controlGroup,
  });
  const settings = await loadSettings(flags, given, ...await assignments(flags.set));
  const { start } = await import("../daemon/start.ts");
  const passphrase = await passphraseFor(settings);
  const interrupted = interruption();
  await using router = await start(settings, { log: console.log, passphrase, isConfined: true });
  const { name, addresses, device, interfaces: links } = await router.status();
  console.log(`${name} is ${addresses.join(" and ")} on ${device.name}. Ctrl-C stops it.`);
  for (const link of links.filter(({ up }) => !up)) {
    console.log(`Waiting for ${link.name} to be up and have an address; link-local will do.`);
  }
  await Promise.race([aborted(interrupted), router.stopped]);
}
