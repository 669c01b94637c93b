// `join` and `up`, which run the router.
import type { Command } from "commander";
import { Failure } from "../../base/failure.ts";
import { logLine } from "../../base/log.ts";
import type { Table } from "../../config/toml_file.ts";
import { EXTENSIONS } from "../../extensions/mod.ts";
import { requireLinux } from "../../host/system/platform.ts";
import {
  assignments,
  collect,
  commandLine,
  keyOfFlag,
  numeric,
  type RouterFlags,
  sourcesOf,
  withExamples,
  withLinkFlags,
  withRouterFlags,
} from "../options.ts";
import { passphraseFor } from "../identity/passphrase.ts";

interface RunFlags extends RouterFlags {
  masquerade: boolean;
  chat: boolean;
  plain?: boolean;
  background?: boolean;
  remember?: boolean;
  set?: string[];
  allow?: string[];
  linkRate?: string[];
  [flag: string]: unknown;
}

const EXTENSION_FLAGS = EXTENSIONS.flatMap(({ terminal }) => terminal?.runFlags ?? []);

/** The flags that are simply settings, each with its key in the file. */
const SETTING_OF_FLAG = {
  keyFile: "key_file",
  passphrase: "passphrase",
  passphraseFile: "passphrase_file",
  open: "open",
  network: "network",
  name: "name",
  address: "addresses",
  prefix: "prefix",
  allowOverlap: "allow_overlap",
  linkTo: "link_to",
  acceptLinks: "accept_links",
  client: "clients",
  route: "routes",
  gateway: "gateway",
  uplinkCheck: "uplink_check",
  useGateway: "use_gateway",
  controlGroup: "control_group",
  wait: "wait",
  ignoreLid: "ignore_lid",
  channel: "channel",
  mode: "mode",
  alsoHotspot: "also_hotspot",
  guests: "guests",
  guestUplink: "guest_uplink",
  ...Object.fromEntries(EXTENSION_FLAGS.map(({ flags, setting }) => [keyOfFlag(flags), setting])),
};

function withRunFlags(command: Command): Command {
  command
    .option("--passphrase", "a private mesh, with words from a prompt or FIELDHOP_PASSPHRASE")
    .option("--passphrase-file <file>", "the same, with the words in a file")
    .option("--key-file <file>", "a private mesh, with a key from `fieldhop keygen`")
    .option("--open", "no authentication or encryption: anyone in range can read and join")
    .option(
      "--allow <ports>",
      "let members reach only these, as in tcp/22,udp/60000-61000; or none",
      collect,
    )
    .option("--name <name>", "this node's name (default: the host's)")
    .option("--display-name <name>", "your own name in chat, in any script")
    .option(
      "--address <cidr>",
      "a mesh address, in place of the derived ones; may be repeated",
      collect,
    )
    .option("--prefix <cidr>", "where the IPv4 address is derived (default: 10.109.0.0/16)")
    .option("--allow-overlap", "start though the prefix overlaps one of this host's networks")
    .option("--client <prefix>", "route for a LAN behind this host; may be repeated", collect)
    .option("--route <prefix>", "reach this prefix through the mesh; may be repeated", collect)
    .option(
      "--link-rate <interface=rate>",
      "where the driver does not say, such as wlan0=6Mbit; may be repeated",
      collect,
    )
    .option(
      "--guests [interface]",
      "serve phones and other computers, on the hotspot, a spare radio or a cable",
    )
    .option("--guest-uplink", "let guests reach the outside too, by --gateway or --use-gateway")
    .option("--gateway <uplink>", "connect the mesh to the network on this interface")
    .option("--no-masquerade", "as a gateway, route the mesh's addresses and do not hide them")
    .option(
      "--uplink-check <host:port>",
      "as a gateway, connect to this host to see that the uplink works",
    )
    .option("--use-gateway", "reach the outside through the mesh's gateways")
    .option("--wait", "wait for as long as it takes for an interface that is not there")
    .option("--background", "return once the router runs; `fieldhop leave` ends it")
    .option("--remember", "store these settings and the key, so that next time needs no words")
    .option("--ignore-lid", "stay awake with the lid shut")
    .option("--control-group <group>", "a group that may use the control socket")
    .option("--no-chat", "neither send, receive nor carry messages")
    .option("--plain", "use no offloads and no libcrypto")
    .option("--set <key=value>", "any setting of the file; may be repeated", collect);
  for (const { flags, description } of EXTENSION_FLAGS) {
    command.option(flags, `${description}; may be repeated`, collect);
  }
  return withRouterFlags(withLinkFlags(command));
}

export function addUp(program: Command): void {
  const join = program.command("join")
    .description("put the Wi-Fi into a network's cell and run the router there, until Ctrl-C")
    .argument("[network]", "the name that everyone agrees on")
    .option("--device <interface>", "the Wi-Fi device (default: the first that can)")
    .option("--channel <n>", "the same for everyone (default: 6)", numeric)
    .option(
      "--mode <mode>",
      "ibss, mesh for 802.11s, or hotspot for chips with neither (default: ibss)",
    )
    .option(
      "--also-hotspot [interface]",
      "beside the cell, join the hotspot mesh with a second radio",
    )
    .action((network: string | undefined, flags: RunFlags) =>
      runRouter(flags, { network, interfaces: flags.device ? [flags.device] : undefined }, true)
    );
  withExamples(
    withRunFlags(join),
    "sudo fieldhop join camp --passphrase",
    "sudo fieldhop join camp --passphrase --remember --background",
    "sudo fieldhop join camp --passphrase --mode hotspot --guests",
    "sudo fieldhop join camp --key-file mesh.key --channel 11 --gateway eth0",
  );

  const up = program.command("up")
    .description("run the router on interfaces that are already connected, until Ctrl-C")
    .argument("[interface...]", "where the neighbours are, such as wlan0")
    .option("--network <name>", "salts the passphrase, as the name given to `join` does")
    .action((interfaces: string[], flags: RunFlags) =>
      runRouter(flags, { interfaces: interfaces.length > 0 ? interfaces : undefined }, false)
    );
  withExamples(
    withRunFlags(up),
    "sudo fieldhop up eth0 --passphrase",
    "sudo fieldhop up wlan0 eth0 --key-file mesh.key",
    "sudo fieldhop up wlan0 --key-file mesh.key --link-to base.example.org:4500",
    "sudo fieldhop up --config fieldhop.toml --set aodv.max_hopcount=10",
  );
}

function linkRate(text: string): string[] {
  const pair = text.match(/^(.+)=(.+)$/)?.slice(1);
  if (pair) return pair;
  throw new Failure(
    `--link-rate ${text} is not an interface and a rate`,
    "Write it as in wlan0=6Mbit.",
  );
}

async function runRouter(flags: RunFlags, fromArguments: Table, joins: boolean): Promise<void> {
  requireLinux();
  const given = commandLine({
    ...Object.fromEntries(Object.entries(SETTING_OF_FLAG).map(([flag, key]) => [key, flags[flag]])),
    link_rates: flags.linkRate && Object.fromEntries(flags.linkRate.map(linkRate)),
    allow: flags.allow?.flatMap((it) => it.split(",")).filter((it) => it.trim() !== "none"),
    ...flags.masquerade ? {} : { masquerade: false },
    chat: {
      ...flags.chat ? {} : { enabled: false },
      ...flags.displayName === undefined ? {} : { display_name: flags.displayName },
    },
    ...flags.plain ? { offload: false, libcrypto: false } : {},
  });
  const sources = await sourcesOf(
    flags,
    given,
    commandLine(fromArguments),
    ...await assignments(flags.set),
  );
  const { planRun } = await import("../../daemon/run_plan.ts");
  const { settings, recalled, ...plan } = await planRun(sources, joins);
  const passphrase = recalled ? undefined : await passphraseFor(settings);
  const { prepareLaunch } = await import("../../daemon/launch.ts");
  const { becomeRouter, planFor } = await import("../../daemon/separation.ts");
  const { allowedPorts } = await import("../../config/settings.ts");
  const launch = {
    ...await prepareLaunch(settings, { passphrase, recalled }, logLine),
    remembers: flags.remember,
  };
  const orders = {
    settings,
    joins: plan.joins,
    allowed: allowedPorts(settings),
    toRemember: flags.remember ? plan.table : undefined,
    isRemembered: flags.remember || plan.isRemembered,
  };
  if (!flags.background) return await becomeRouter(launch, orders);
  await (await import("./background.ts")).runInBackground(planFor(launch, orders));
}
