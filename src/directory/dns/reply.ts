// The answer to one DNS question. Other names than the mesh's are passed on or refused, and on a
// refusal the resolver tries its next server.
import { Buffer } from "node:buffer";
// @ts-types="@types/dns-packet"
import dns from "dns-packet";
import { NODE_NAME } from "../../base/values.ts";
import { DOMAIN } from "../../config/names.ts";
import { formatAddress } from "../../ip/address.ts";
import { addressOfReverseName } from "../../ip/reverse_zones.ts";
import type { Directory } from "../directory.ts";
import { RCODE } from "./forwarder.ts";

const TTL = 5;

interface OtherNames {
  /** May know the address of a name that is no node's, or by null that there is no such name. */
  fixed?(name: string): string | null | undefined;
  /** ping and sshd look an address up, and would wait for other servers. */
  readonly reverse?: {
    readonly zones: string[];
    nameAt(address: string): string | undefined | Promise<string | undefined>;
  };
  /** Gives the whole reply for a name outside the mesh, or undefined if none can be had. */
  outside?(query: Uint8Array): Promise<Uint8Array | undefined>;
}

/** Undefined unless the datagram is a DNS query with one question. */
export async function answerDns(
  directory: Pick<Directory, "named">,
  datagram: Uint8Array,
  log: (text: string) => void,
  { fixed, reverse, outside }: OtherNames = {},
): Promise<Uint8Array | undefined> {
  let query: dns.Packet;
  try {
    query = dns.decode(Buffer.from(datagram));
  } catch {
    return undefined;
  }
  const { id, type, flags = 0, questions = [] } = query;
  if (type !== "query" || questions.length !== 1) return undefined;
  const [question] = questions;
  const reply = (code: number, answers: dns.Answer[] = []) => {
    const ours = dns.AUTHORITATIVE_ANSWER | dns.RECURSION_AVAILABLE | code;
    return dns.encode({
      id,
      type: "response",
      flags: (flags & dns.RECURSION_DESIRED) | ours,
      questions,
      answers,
    });
  };

  const replyWith = (addresses: string[]) => {
    const answers = addresses.map((data) => ({
      name: question.name,
      type: data.includes(":") ? "AAAA" as const : "A" as const,
      ttl: TTL,
      data,
    }));
    return reply(RCODE.ok, answers.filter((answer) => answer.type === question.type));
  };

  const asked = question.name.toLowerCase();
  const address = fixed?.(asked);
  if (address === null) return reply(RCODE.noSuchName);
  if (address) return replyWith([address]);
  if (reverse?.zones.some((zone) => `.${asked}`.endsWith(`.${zone}`))) {
    const sought = addressOfReverseName(asked);
    const name = sought && await reverse.nameAt(formatAddress(sought));
    // Part of an address has names below it, which "no such name" would deny (RFC 8020).
    if (!name) return reply(sought ? RCODE.noSuchName : RCODE.ok);
    const answer = {
      name: question.name,
      type: "PTR" as const,
      ttl: TTL,
      data: `${name}.${DOMAIN}`,
    };
    return reply(RCODE.ok, question.type === "PTR" ? [answer] : []);
  }
  const [name, ...rest] = asked.split(".");
  if (rest.at(-1) !== DOMAIN) {
    return outside ? await outside(datagram) ?? reply(RCODE.serverFailure) : reply(RCODE.refused);
  }
  const nodes = rest.length === 1 && NODE_NAME.test(name) ? await directory.named(name) : [];
  if (nodes.length === 0) return reply(RCODE.noSuchName);
  if (nodes.length > 1) {
    log(
      `${name}.${DOMAIN} is ambiguous, so it does not resolve. \`fieldhop peers\` shows the addresses.`,
    );
    return reply(RCODE.serverFailure);
  }
  if (nodes[0].isNewKey) {
    log(
      `warning: ${name}.${DOMAIN} does not resolve, as that name now has a new key, ${
        nodes[0].fingerprint
      }. ` +
        "If that is right, drop the old one with `fieldhop peers --forget`.",
    );
    return reply(RCODE.serverFailure);
  }
  if (nodes[0].isDisplaced) {
    log(
      `warning: ${name}.${DOMAIN} does not resolve, as it is away and another node has its last address.`,
    );
    return reply(RCODE.serverFailure);
  }
  return replyWith(nodes[0].addresses);
}
