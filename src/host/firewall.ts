// Which firewall, if any, stands in the way, and the rules that would let the mesh through.
import { attempt, isInstalled } from "./process.ts";

export interface Openings {
  readonly interfaces: string[];
  readonly ports: number[];
  readonly tun: string;
}

export interface FirewallAdvice {
  readonly firewall: string;
  readonly rules: string[];
}

async function outputOf(...command: string[]): Promise<string> {
  return isInstalled(command[0]) ? (await attempt(command)).stdout : "";
}

const mentions = (text: string, port: number) => new RegExp(`\\b${port}\\b`).test(text);

/** The rules for each port that a filtering firewall does not mention. */
export async function adviseFirewall(openings: Openings): Promise<FirewallAdvice | undefined> {
  const { interfaces, tun } = openings;
  const advice = (
    firewall: string,
    state: string,
    rule: (device: string, port: number) => string,
    trust: string,
  ) => {
    const closed = openings.ports.filter((port) => !mentions(state, port));
    const rules = interfaces.flatMap((device) => closed.map((port) => rule(device, port)));
    if (!state.includes(tun)) rules.push(trust);
    return rules.length > 0 ? { firewall, rules: [...new Set(rules)] } : undefined;
  };

  const ufw = await outputOf("ufw", "status", "verbose");
  if (/^Status: active/m.test(ufw) && !/allow \(incoming\)/.test(ufw)) {
    const rule = (device: string, port: number) =>
      `ufw allow in on ${device} proto udp to any port ${port}`;
    return advice("ufw", ufw, rule, `ufw allow in on ${tun}`);
  }
  if ((await outputOf("firewall-cmd", "--state")).trim() === "running") {
    const state = await outputOf("firewall-cmd", "--list-all") +
      await outputOf("firewall-cmd", "--get-active-zones");
    const trust = `firewall-cmd --zone=trusted --add-interface=${tun}`;
    return advice("firewalld", state, (_, port) => `firewall-cmd --add-port=${port}/udp`, trust);
  }
  const ruleset = (await outputOf("nft", "list", "ruleset")).replace(
    /^table \w+ fieldhop_.*?^\}/gms,
    "",
  );
  const chain = droppingInputChain(ruleset);
  if (!chain) return undefined;
  const insert = `nft insert rule ${chain} iifname`;
  const rule = (device: string, port: number) => `${insert} ${device} udp dport ${port} accept`;
  return advice("nftables", ruleset, rule, `${insert} ${tun} accept`);
}

/** The family, table and name of an input chain that drops by policy or by its last rule. */
function droppingInputChain(ruleset: string): string | undefined {
  for (const [, table, body] of ruleset.matchAll(/^table (\S+ \S+) \{$(.*?)^\}/gms)) {
    for (const [, name, rules] of body.matchAll(/^\tchain (\S+) \{$(.*?)^\t\}/gms)) {
      const drops = /policy drop|\n\s*(counter [^\n]*)?(drop|reject[^\n]*)\s*$/.test(rules);
      if (rules.includes("hook input") && drops) return `${table} ${name}`;
    }
  }
  return undefined;
}
