// Messages as another router would send them, between node numbers or prefixes.
import { emitRerrs, emitRrep, emitRrepAck, emitRreq } from "../../src/aodv/emit.ts";
import { HOP_COUNT } from "../../src/aodv/metrics.ts";
import { host } from "./virtual_mesh.ts";

const prefixOf = (it) => typeof it === "number" ? host(it) : it;

export function rreq(origin, target, fields = {}) {
  const { seqNum = 1, metric = 0, hopLimit = 20, targSeqNum = 0, metricType = 1 } = fields;
  return emitRreq(
    { prefix: prefixOf(origin), seqNum, metric, seqNoRtr: fields.seqNoRtr },
    { address: prefixOf(target).address, seqNum: targSeqNum },
    { ...HOP_COUNT, type: metricType },
    hopLimit,
  );
}

export function rrep(origin, target, { seqNum = 1, metric = 0, hopLimit = 20, seqNoRtr } = {}) {
  const advertised = { prefix: prefixOf(target), seqNum, metric, seqNoRtr };
  return emitRrep(prefixOf(origin), advertised, HOP_COUNT, hopLimit);
}

export function rerr(unreachable, { seqNum = 0, pktSource } = {}) {
  const route = { prefix: prefixOf(unreachable), metricType: 1, issuer: 0, seqNum };
  return emitRerrs([route], pktSource && host(pktSource).address, 1000)[0];
}

export const ack = (timestamp) => emitRrepAck(false, timestamp);
export const ackRequest = (timestamp) => emitRrepAck(true, timestamp);
