// Chips disagree about a signal by several dB, and only a sender sees its retries. So in a RREQ by
// link quality, each router lists the cost and the signal of its links, and its neighbours compare.
import { read16, write16 } from "../../ip/bytes.ts";
import { findTlv, type Message } from "../../rfc5444/types.ts";
import type { Neighbor } from "../neighbor_set.ts";
import { MESSAGE_TLV } from "../numbers.ts";
import type { Uses } from "../parts.ts";

type Context = Uses<"neighbors" | "incarnation">;

const ENTRY = { incarnation: 0, cost: 2, signal: 4, size: 5, most: 16 } as const;
const MEASURED = 0x8000;

/** The list begins with its author's incarnation, since a released router passes it on unchanged. */
export function withCosts(router: Context, rreq: Message): Message {
  const known = [...router.neighbors].filter((it) => it.estimate.airtime !== undefined);
  // A router with both families is a neighbour twice, and the one heard last stands for it.
  known.sort((a, b) => a.lastHeard - b.lastHeard);
  const listed = [...new Map(known.map((it) => [it.incarnation, it.estimate]))].slice(-ENTRY.most);
  const value = new Uint8Array(2 + ENTRY.size * listed.length);
  write16(value, 0, router.incarnation);
  listed.forEach(([incarnation, { cost, isMeasured, signal = 0, isInRange }], index) => {
    const at = 2 + ENTRY.size * index;
    write16(value, at + ENTRY.incarnation, incarnation);
    write16(value, at + ENTRY.cost, cost | (isMeasured ? MEASURED : 0));
    value[at + ENTRY.signal] = isInRange ? Math.round(-signal) : 0;
  });
  const others = rreq.tlvs.filter(({ type }) => type !== MESSAGE_TLV.linkCosts);
  return { ...rreq, tlvs: [...others, { type: MESSAGE_TLV.linkCosts, ext: 0, value }] };
}

export function noteCosts(router: Context, rreq: Message, from: Neighbor): void {
  const value = findTlv(rreq.tlvs, MESSAGE_TLV.linkCosts)?.value;
  if (!value || read16(value, 0) !== from.incarnation) return;
  for (let at = 2; at + ENTRY.size <= value.length; at += ENTRY.size) {
    if (read16(value, at + ENTRY.incarnation) !== router.incarnation) continue;
    const word = read16(value, at + ENTRY.cost);
    from.estimate.told(word & ~MEASURED, word >= MEASURED, -value[at + ENTRY.signal] || undefined);
  }
  // A signal is the same both ways, so the mean disagreement is this radio's own error.
  const onLink = [...router.neighbors].filter((it) => it.link === from.link);
  const all = onLink.flatMap(({ estimate }) => estimate.disagreement ?? []);
  const calibration = all.reduce((a, b) => a + b, 0) / (all.length + 1);
  for (const { estimate } of onLink) estimate.calibration = calibration;
}
