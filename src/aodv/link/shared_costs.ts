// Chips disagree about a signal by several dB, and only a sender sees its retries. So in a RREQ by
// link quality, each router lists what its own links cost it, and the receiver meets it half way.
import { read16, write16 } from "../../ip/bytes.ts";
import { findTlv, type Message } from "../../rfc5444/types.ts";
import type { Neighbor } from "../neighbor_set.ts";
import { MESSAGE_TLV } from "../numbers.ts";
import type { Uses } from "../parts.ts";

const MAX_LISTED = 16;
const MEASURED = 0x8000;

/** The list begins with its author's incarnation, since a released router passes it on unchanged. */
export function withCosts(router: Uses<"neighbors" | "incarnation">, rreq: Message): Message {
  const known = [...router.neighbors].filter((it) => it.estimate.airtime !== undefined);
  // A router with both families is a neighbour twice, and the one heard last stands for it.
  known.sort((a, b) => a.lastHeard - b.lastHeard);
  const costs = [
    ...new Map(
      known.map((
        it,
      ) => [it.incarnation, it.estimate.cost | (it.estimate.isMeasured ? MEASURED : 0)]),
    ),
  ];
  const words = [router.incarnation, ...costs.slice(-MAX_LISTED).flat()];
  const value = new Uint8Array(2 * words.length);
  words.forEach((word, index) => write16(value, 2 * index, word));
  const others = rreq.tlvs.filter(({ type }) => type !== MESSAGE_TLV.linkCosts);
  return { ...rreq, tlvs: [...others, { type: MESSAGE_TLV.linkCosts, ext: 0, value }] };
}

export function noteCosts(router: Uses<"incarnation">, rreq: Message, from: Neighbor): void {
  const value = findTlv(rreq.tlvs, MESSAGE_TLV.linkCosts)?.value;
  if (!value || read16(value, 0) !== from.incarnation) return;
  for (let at = 2; at + 4 <= value.length; at += 4) {
    const word = read16(value, at + 2);
    if (read16(value, at) === router.incarnation) {
      from.estimate.told(word & ~MEASURED, word >= MEASURED);
    }
  }
}
