// From RFC 5444 messages to AODVv2's (§8), with the checks that open each reception procedure.
import { type Address, isRoutableUnicast } from "../ip/address.ts";
import { keyOf, uintOf } from "../ip/bytes.ts";
import { network, type Prefix, prefixKey, samePrefix } from "../ip/prefix.ts";
import { type AddressObject, findTlv, type Message, type Tlv } from "../rfc5444/types.ts";
import type { AnycastAddresses } from "./hooks.ts";
import {
  type Advertisement,
  type AodvMessage,
  type Broadcast,
  issuerOf,
  type NumberedRoute,
} from "./messages.ts";
import { HOP_COUNT } from "./metrics.ts";
import { ADDRESS_TLV, ADDRESS_TYPE, MESSAGE, MESSAGE_TLV } from "./numbers.ts";
import { validityOf } from "./options/validity_time.ts";
import { UNKNOWN } from "./seq_num.ts";

/** Undefined if required data is missing, or an address is not one that can be routed. */
export function parseMessage(wire: Message, anycast?: AnycastAddresses): AodvMessage | undefined {
  const { hopLimit } = wire;
  const addresses = mergeCopies(wire.addresses);
  switch (wire.type) {
    case MESSAGE.rreq: {
      const advertised = withPath(wire, advertisement(addresses, ADDRESS_TYPE.origPrefix));
      const host = routable(addresses, ADDRESS_TYPE.targPrefix);
      const targ = host ?? findAnycast(addresses, anycast);
      if (hopLimit === undefined || !advertised || !targ) return undefined;
      const [target, targSeqNum] = [targ.address, seqNumOf(targ)];
      return { kind: "rreq", hopLimit, advertised, target, isAnycast: !host, targSeqNum, wire };
    }
    case MESSAGE.rrep: {
      const advertised = withPath(wire, advertisement(addresses, ADDRESS_TYPE.targPrefix));
      const origin = routable(addresses, ADDRESS_TYPE.origPrefix)?.address;
      if (hopLimit === undefined || !advertised || !origin) return undefined;
      const named = findAnycast(addresses, anycast);
      const resolves = named && { anycast: named.address, validity: validityOf(named.tlvs) };
      return { kind: "rrep", hopLimit, advertised, origin, resolves, wire };
    }
    case MESSAGE.rrep_ack: {
      const isRequest = hasFlag(wire, MESSAGE_TLV.ackReq);
      const timestamp = uintTlv(wire.tlvs, MESSAGE_TLV.timestamp, 2);
      return { kind: "rrep_ack", isRequest, timestamp, wire };
    }
    case MESSAGE.rerr: {
      const unreachable = numberedRoutes(addresses, ADDRESS_TYPE.unreachable);
      const pktSource = routable(addresses, ADDRESS_TYPE.pktSource)?.address;
      return unreachable.length > 0 ? { kind: "rerr", pktSource, unreachable } : undefined;
    }
    case MESSAGE.broadcast:
      return parseBroadcast(wire);
    case MESSAGE.seq_num_hint: {
      const [remembered] = numberedRoutes(addresses, ADDRESS_TYPE.targPrefix);
      if (hopLimit === undefined || !remembered) return undefined;
      return { kind: "seq_num_hint", hopLimit, remembered };
    }
    default:
      return undefined;
  }
}

export function parseBroadcast(wire: Message): Broadcast | undefined {
  const { originator, seqNum, hopLimit, hopCount } = wire;
  const [content, piece, pieces] = findTlv(wire.tlvs, MESSAGE_TLV.piece)?.value ?? [];
  const payload = findTlv(wire.tlvs, MESSAGE_TLV.payload)?.value;
  if (!originator || !payload || !(piece < pieces)) return undefined;
  if (seqNum === undefined || hopLimit === undefined || hopCount === undefined) return undefined;
  const id = keyOf(originator) + String.fromCharCode(seqNum);
  const asker = findTlv(wire.tlvs, MESSAGE_TLV.asker)?.value;
  return {
    kind: "broadcast",
    id,
    hopLimit,
    hopCount,
    content,
    piece,
    pieces,
    payload,
    asker,
    wire,
  };
}

/** The value of a TLV that holds an integer of exactly `size` octets. */
export function uintTlv(tlvs: readonly Tlv[], type: number, size: number): number | undefined {
  const value = findTlv(tlvs, type)?.value;
  return value?.length === size ? uintOf(value) : undefined;
}

export function hasFlag({ tlvs }: Message, type: number): boolean {
  return findTlv(tlvs, type) !== undefined;
}

export function hasType({ tlvs }: AddressObject, addressType: number): boolean {
  return tlvs.some(({ type, ext, value }) =>
    type === ADDRESS_TLV.addressType && ext === 0 && value.length === 1 && value[0] === addressType
  );
}

/** An address may stand in a message twice, and its attributes apply to both (RFC 8245 §4.5). */
function mergeCopies(addresses: AddressObject[]): AddressObject[] {
  if (addresses.length < 2) return addresses;
  if (addresses.length === 2 && !samePrefix(addresses[0], addresses[1])) return addresses;
  const merged = new Map<string, AddressObject>();
  for (const object of addresses) {
    const first = merged.get(prefixKey(object));
    if (first) first.tlvs.push(...object.tlvs);
    else merged.set(prefixKey(object), { ...object, tlvs: [...object.tlvs] });
  }
  return [...merged.values()];
}

function routable(addresses: AddressObject[], addressType: number): AddressObject | undefined {
  return addresses.find((object) =>
    hasType(object, addressType) && isRoutableUnicast(object.address)
  );
}

function findAnycast(
  addresses: AddressObject[],
  anycast: AnycastAddresses | undefined,
): AddressObject | undefined {
  return anycast &&
    addresses.find((it) => hasType(it, anycast.type) && anycast.includes(it.address));
}

function routablePrefix({ address, length }: AddressObject): Prefix | undefined {
  const prefix = network({ address, length });
  return isRoutableUnicast(prefix.address) ? prefix : undefined;
}

function seqNumOf({ tlvs }: AddressObject): number {
  return uintTlv(tlvs, ADDRESS_TLV.seqNum, 2) ?? UNKNOWN;
}

function pathMetrics({ tlvs }: AddressObject): Tlv[] {
  return tlvs.filter(({ type }) => type === ADDRESS_TLV.pathMetric);
}

function withPath(wire: Message, advertised: Advertisement | undefined): Advertisement | undefined {
  return advertised && hasFlag(wire, MESSAGE_TLV.tunnelled)
    ? { ...advertised, isFar: true }
    : advertised;
}

function advertisement(addresses: AddressObject[], addressType: number): Advertisement | undefined {
  const object = routable(addresses, addressType);
  return object && advertisementOf(object, routable(addresses, ADDRESS_TYPE.seqNoRtr)?.address);
}

export function advertisementOf(
  object: AddressObject,
  seqNoRtr?: Address,
): Advertisement | undefined {
  const prefix = routablePrefix(object);
  const seqNum = seqNumOf(object);
  const [metric] = pathMetrics(object);
  if (!prefix || seqNum === UNKNOWN || !metric?.value.length) return undefined;
  const issuer = issuerOf(seqNoRtr);
  const validity = validityOf(object.tlvs);
  const { ext: metricType, value } = metric;
  return { prefix, metricType, issuer, seqNoRtr, seqNum, metric: uintOf(value), validity };
}

function numberedRoutes(addresses: AddressObject[], addressType: number): NumberedRoute[] {
  return addresses.flatMap((object) => {
    if (!hasType(object, addressType)) return [];
    const issuer = uintTlv(object.tlvs, ADDRESS_TLV.issuer, 2) ?? 0;
    const isDefault = object.length === 0 && issuer !== 0;
    const prefix = isDefault ? network(object) : routablePrefix(object);
    if (!prefix) return [];
    const seqNum = seqNumOf(object);
    // §7.4.1 lets a router leave out a metric type that it does not know.
    const metricType = pathMetrics(object)[0]?.ext ?? HOP_COUNT.type;
    return [{ prefix, metricType, issuer, seqNum }];
  });
}
