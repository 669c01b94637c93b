// `fieldhop locate`, `fieldhop services` and `--service`.
import type { Asker } from "../../base/command.ts";
import { Failure } from "../../base/failure.ts";
import { formatDuration } from "../../base/units.ts";
import type { OwnServiceReport, ServiceReport } from "../service_reports.ts";
import {
  type Listing,
  type Outcome,
  SEARCH_PATIENCE,
  type Terminal,
  type Text,
} from "../terminal.ts";
import type { Commands } from "./commands.ts";

/** A RREP has no name or title. */
const LOCATED_COLUMNS = 4;
const HOW_TO_ADD = "`fieldhop services add tcp/8080 Maps` offers one.";

const subcommands: Listing<Commands>[] = [{
  name: "add",
  description: "offer a service in this network until it is removed, or give it another title",
  argument: ["<service>", "tcp/PORT, udp/PORT, http/PORT[/PATH], https/PORT[/PATH] or other/PORT"],
  words: ["[title...]", "what others see it as"],
  examples: [
    "fieldhop services add tcp/22",
    'fieldhop services add http/8080/maps/ "Maps of the search area"',
  ],
  async run(router, { argument, words }) {
    const report = await router.ask("services.add", { service: argument!, title: words });
    const { spelling, problem, warnings } = report;
    const text = `${spelling} is ${problem ? "added" : "offered"}.`;
    return { report, text, warnings: [...problem ? [problem] : [], ...warnings] };
  },
}, {
  name: "remove",
  description: "stop offering a service; its program and its port stay as they are",
  argument: ["<service>", "tcp/PORT or udp/PORT"],
  examples: ["fieldhop services remove tcp/8080"],
  async run(router, { argument }) {
    const report = await router.ask("services.remove", { service: argument! });
    return { report, text: `${report.spelling} is no longer offered.`, warnings: report.warnings };
  },
}, {
  name: "own",
  description: "list what this node is to offer, and why any is not offered; it asks nobody",
  examples: ["fieldhop services own --json"],
  async run(router) {
    const report = await router.ask("services.own");
    return { report, text: formatOwn(report) };
  },
}];

export const terminal: Terminal<Commands, never> = {
  commands: [{
    name: "locate",
    description: "find a service's nearest provider; exit 1 if none",
    argument: ["<service>", "tcp/PORT or udp/PORT"],
    options: [
      { flags: "-4, --ipv4", description: "ask only in IPv4", conflicts: ["ipv6"] },
      { flags: "-6, --ipv6", description: "ask only in IPv6" },
    ],
    examples: ["fieldhop locate tcp/8080", "fieldhop locate udp/53 -6 --json"],
    async run(router, given) {
      const service = given.argument!;
      const family = (["ipv4", "ipv6"] as const).find((name) => given.has(name));
      const report = await router.ask("locate", { service, family }, SEARCH_PATIENCE);
      const none = `Nobody offers ${service}. A provider needs --service, and a program listening.`;
      return {
        report,
        text: formatServices(report, none, LOCATED_COLUMNS),
        hasFailed: report.length === 0,
      };
    },
  }, {
    name: "services",
    description: "ask the mesh what it offers, or add and remove this node's services",
    examples: [
      "fieldhop services",
      "fieldhop services --json",
      'fieldhop services add tcp/8080 "Maps of the search area"',
      "fieldhop services remove tcp/8080",
    ],
    subcommands,
    run: listAll,
  }],
  runFlags: [{
    flags: "--service <tcp/port>",
    description: "offer this while something listens, as in tcp/22 or http/8080/maps/=Maps",
    setting: "services",
  }],
};

async function listAll(router: Asker<Commands>): Promise<Outcome> {
  // A router that has run since before an upgrade knows neither request.
  const own = await router.ask("services.own").catch((error) => {
    if (!(error instanceof Failure) || !/does not know this request/.test(error.message)) {
      throw error;
    }
  });
  const report = await router.ask(own ? "services.survey" : "services", undefined, SEARCH_PATIENCE);
  const warnings = own?.flatMap(({ problem }) => problem ?? []) ?? [{
    text: "The running router is of an older release, and lists only what `locate` has found",
    remedy: "Restart it.",
  }];
  const none = `No node in reach lists a service. ${HOW_TO_ADD}`;
  return { report, text: formatServices(report, none), warnings };
}

function formatServices(services: ServiceReport[], otherwise: string, columns?: number): Text {
  if (services.length === 0) return otherwise;
  return [
    ["SERVICE", "ADDRESS", "HOPS", "EXPIRES", "NODE", "TITLE", "LINK"],
    ...services.map(({ service, address, hops, expiresInMs, name, title, url }) => [
      service,
      address,
      hops,
      expiresInMs === undefined ? "offered here" : `in ${formatDuration(expiresInMs)}`,
      ...[name, title, url].map((it) => it ?? "-"),
    ]),
  ].map((row) => row.slice(0, columns));
}

const STATES = { not_listening: "nothing listens", not_allowed: "kept out by --allow" };

function formatOwn(own: OwnServiceReport[]): Text {
  if (own.length === 0) return `This node offers no service. ${HOW_TO_ADD}`;
  return [
    ["STATE", "FROM", "SERVICE"],
    ...own.map(({ spelling, isInSettings, problem }) => [
      problem ? STATES[problem.kind] : "offered",
      isInSettings ? "settings" : "added",
      spelling,
    ]),
  ];
}
